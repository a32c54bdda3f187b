#pragma once

#include "pouflow/stokes/backends/cpu.hpp"
namespace pouflow { using Automatic = Cpu; }
