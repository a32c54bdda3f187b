#pragma once

#include <nanobind/stl/variant.h>

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "case_input.hpp"
#include "cuda_backend.hpp"
#include "mesh_libraries.hpp"
#include "pouflow/io/case/backend.hpp"
#include "pouflow/io/run.hpp"

namespace pouflow::python {

/// A case and its simulation. Python's `Simulation` lets one thread in at a time. Each `tick` is
/// called now and then with the time, and stops the work by raising.
class BoundModel {
 public:
  /// `name` begins the messages about the case.
  BoundModel(nb::handle document, nb::handle folder, nb::handle name, nb::handle tick) {
    using namespace detail;
    const CaseValue value = for_reading(case_value(document));
    const CaseFiles files{text_of(folder), mesh_libraries()};
    const std::string prefix = text_of(name);
    work(tick, [&] {
      const Interruptible nothing_to_lose;
      try {
        case_ = read_document(value, files, {});
      } catch (const InputError& error) {
        throw InputError(prefix + error.what());
      }
      const auto build = [&](const auto& backend) {
        return std::make_unique<Model>(std::move(case_.setup), std::nullopt,
                                       Backends::on_one_rank(backend));
      };
      model_ = with_host_backend(case_, build);
      if (model_ != nullptr) return;
      require(case_.backend == "cuda", "the Python package has no ", case_.backend,
              " backend: take \"cuda\", or use pouflow-run");
      DeviceBackend device = cuda_backend();
      device.internals_.tolerance = case_.fmm_tolerance;
      model_ = build(device);
    });
  }

  double time() const { return model_->time(); }
  Index capsule_count() const { return model_->setup().size(); }
  std::vector<std::string> warnings() const { return model_->warnings(); }
  std::vector<double> output_times() const { return detail::output_times(case_.options); }
  int resolution(Index capsule) const { return model_->resolution(capsule); }
  nb::object start_path() const { return python_text(case_.options.start_from.string()); }

  /// About how long the first capsule takes to relax.
  double relaxation_time() const {
    const Capsule& capsule = model_->setup().capsules[0];
    const double a = detail::equivalent_radius(model_->measures(0).volume);
    return model_->setup().fluid.viscosity * a /
           std::max({detail::typical_modulus(capsule.law), capsule.surface_tension,
                     capsule.bending_modulus / (a * a)});
  }

  nb::object description() const { return python_text(detail::describe(*model_, case_.notes)); }

  void advance(double end, bool is_one_step, nb::handle tick) {
    work(tick, [&] {
      detail::Forecast forecast(time(), model_->statistics());
      do {
        model_->step(end);
        forecast.update(time(), model_->statistics(), end);
      } while (!is_one_step && time() < end);
    });
  }

  void run(nb::handle directory, bool resume, bool overwrite, bool quiet, nb::handle warn,
           nb::handle tick) {
    RunOptions options = case_.options;
    options.directory = text_of(directory);
    options.resume = resume;
    options.overwrite = overwrite;
    options.quiet = quiet;
    const detail::RunHost host{[&](const std::string& message) {
      with_gil([&] { warn(python_text(message, "replace")); });
    }};
    work(tick, [&] { detail::Run(*model_, options, case_.notes, since_start_, &host).finish(); });
  }

  nb::dict statistics() const {
    const Statistics s = model_->statistics();
    return by_name({{"steps", nb::cast(s.steps)},
                    {"rejected_steps", nb::cast(s.rejected_steps)},
                    {"stiff_steps", nb::cast(s.stiff_steps)},
                    {"evaluations", nb::cast(s.evaluations)},
                    {"iterations", nb::cast(s.iterations)},
                    {"refinements", nb::cast(s.refinements)}});
  }

  nb::dict measures(Index capsule) const {
    const Measures m = model_->measures(capsule);
    return by_name({{"area", nb::cast(m.area)},
                    {"volume", nb::cast(m.volume)},
                    {"centroid", nb::cast(m.centroid)},
                    {"moments", nb::cast(m.moments)},
                    {"reduced_volume", nb::cast(m.reduced_volume)},
                    {"taylor_deformation", nb::cast(m.taylor_deformation)},
                    {"inclination", nb::cast(m.inclination)},
                    {"largest_gradient", nb::cast(m.largest_gradient)}});
  }

  nb::dict snapshot(Index capsule, nb::handle tick) {
    Snapshot s;
    work(tick, [&] { s = model_->snapshot(capsule, nullptr); });
    return by_name({{"positions", nb::cast(s.positions)},
                    {"normals", nb::cast(s.normals)},
                    {"velocity", nb::cast(s.velocity)},
                    {"force", nb::cast(s.force)},
                    {"tensions", nb::cast(s.tensions)},
                    {"area_strain", nb::cast(s.area_strain)},
                    {"mean_curvature", nb::cast(s.mean_curvature)},
                    {"gaussian_curvature", nb::cast(s.gaussian_curvature)},
                    {"areas", nb::cast(s.areas)}});
  }

  /// The columns of diagnostics.csv, as arrays with an entry for each capsule.
  nb::dict diagnostics(nb::handle tick) {
    const auto names = detail::columns({}, *model_);
    std::vector<Scalars> values(names.size(), Scalars(capsule_count()));
    work(tick, [&] {
      for (const Diagnostics& d : model_->diagnostics()) {
        const std::vector<double> row = detail::row_values(d, *model_);
        for (std::size_t k = 0; k < row.size(); ++k) values[k][d.capsule] = row[k];
      }
    });
    nb::dict table;
    for (std::size_t k = 0; k < names.size(); ++k) table[names[k].first.c_str()] = values[k];
    return table;
  }

  nb::dict flow_diagnostics(nb::handle tick) {
    const detail::FlowColumns names = detail::flow_columns(model_->domain());
    detail::require(!names.empty(), "flow_diagnostics does not apply without a domain");
    std::vector<double> values;
    work(tick, [&] { values = detail::row_values(names, model_->flow_diagnostics()); });
    nb::dict row;
    for (std::size_t k = 0; k < names.size(); ++k) row[names[k].first] = values[k];
    return row;
  }

  nb::dict surface(nb::handle tick) {
    detail::TriangleSurface capsules;
    work(tick, [&] { capsules = detail::capsule_surface(*model_); });
    return arrays_of(capsules);
  }

  nb::dict walls() const {
    return arrays_of(detail::wall_surface(model_->domain(), detail::visited_region(*model_)));
  }

  Vectors velocity_at(Vectors points, nb::handle tick) {
    work(tick, [&] { points = model_->velocity_at(points); });
    return points;
  }

  /// `verb` is "save", "load" or "start".
  void checkpoint(const std::string& verb, nb::handle file, nb::handle tick) {
    const detail::Path path = text_of(file);
    work(tick, [&] {
      using namespace detail;
      if (verb == "save") save_checkpoint(*model_, path, {});
      if (verb == "load")
        load_checkpoint(*model_, checkpoint_at(path), [](const Checkpoint&) { return true; });
      if (verb == "start") start_from(*model_, path);
    });
  }

 private:
  void work(nb::handle tick, const std::function<void()>& task) const {
    without_gil([&] { tick(model_ ? time() : 0.0); }, task);
  }

  static nb::dict by_name(std::initializer_list<std::pair<const char*, nb::object>> entries) {
    nb::dict result;
    for (const auto& [name, value] : entries) result[name] = value;
    return result;
  }

  /// The arrays have the names that they have in a .vtp file.
  static nb::dict arrays_of(const detail::TriangleSurface& surface) {
    const auto integers = [](const std::vector<int>& values) {
      return nb::cast(Eigen::VectorXi(Eigen::VectorXi::Map(values.data(), std::ssize(values))));
    };
    nb::dict arrays = by_name(
        {{"position", nb::cast(surface.points)}, {"connectivity", integers(surface.corners)}});
    for (const auto& [name, rows] : surface.fields) arrays[name] = rows;
    if (!surface.fields.empty()) arrays["capsule"] = integers(surface.owners);
    return arrays;
  }

  detail::Stopwatch since_start_;
  detail::Case case_;
  std::unique_ptr<detail::Model> model_;
};

}  // namespace pouflow::python
