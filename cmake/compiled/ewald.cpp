#include "pouflow/parallel/distributed_ewald.hpp"
