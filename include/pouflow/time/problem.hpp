#pragma once

// Forwarding header: a released path.
#include "pouflow/time/stepper.hpp"
