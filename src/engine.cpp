#include "pouflow/simulation/engine.hpp"
