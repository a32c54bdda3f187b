#include "pouflow/support/dense_algebra.hpp"
