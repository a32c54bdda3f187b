#pragma once

// The one include that a program needs. It leaves out only the headers that need more than Eigen
// and xsimd: io/mesh_file.hpp, simulation/mpi.hpp, and the Thrust and CUDA backends.

#include "pouflow/analysis/time_average.hpp"
#include "pouflow/io/run.hpp"
#include "pouflow/membrane/membrane.hpp"
#include "pouflow/setup/cells.hpp"
#include "pouflow/setup/placement.hpp"
#include "pouflow/simulation/simulation.hpp"
#include "pouflow/stokes/backends/scalar.hpp"
#include "pouflow/stokes/point_sums.hpp"
#include "pouflow/stokes/regularized_stokeslet.hpp"
#include "pouflow/surface/mesh/fit.hpp"
#include "pouflow/time/integrator.hpp"
