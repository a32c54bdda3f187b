#pragma once

// Forwarding header: a released path.
#include "pouflow/membrane/elastic_membrane.hpp"
