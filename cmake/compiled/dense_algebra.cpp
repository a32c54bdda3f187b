#include "pouflow/runtime/dense_algebra.hpp"
