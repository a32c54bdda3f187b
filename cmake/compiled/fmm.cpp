#include "pouflow/parallel/distributed_fmm.hpp"
