#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <iomanip>
#include <string>
#include <vector>

#include "pouflow/analysis/ambient_rates.hpp"
#include "pouflow/analysis/time_average.hpp"
#include "pouflow/io/output/flow_csv.hpp"
#include "pouflow/time/instants.hpp"

namespace pouflow::detail {

/// flow_means.csv, which has the time average of each column of a periodic run's flow.csv.
///
/// A viscosity and a discharge haematocrit are ratios to the flow's rate. Their plain means diverge
/// if that rate passes through zero, so they are weighted by it.
class FlowMeans {
 public:
  /// Averages the rows at or after the time `from`.
  FlowMeans(const Path& flow_csv, const Fluid& fluid, const Domain& domain, double from) {
    const FlowColumns columns = flow_columns(domain);
    std::vector<D> rows = read_flow_csv(flow_csv, columns);
    std::erase_if(rows, [&](const D& row) { return is_before(row.time, from); });
    if (rows.size() < 2) return;
    const Drive drive(rows, fluid, domain);
    for (const auto& [name, member] : columns) {
      if (member == &D::relative_viscosity) {
        add_viscosity(name, drive, 1);
      } else if (member == &D::apparent_viscosity) {
        add_viscosity(name, drive, fluid.viscosity);
      } else if (member == &D::discharge_haematocrit) {
        add_discharge(name, drive);
      } else if (member != &D::time) {
        add(name, rows, time_average(column(rows, &D::time), column(rows, member)));
      }
    }
  }

  std::string table() const {
    std::string lines = "quantity,mean,standard_error,independent_samples,from_time,to_time\n";
    for (const auto& [name, average, from, to] : means_) {
      lines += name;
      for (const double value :
           {average.mean, average.standard_error, average.independent_samples, from, to})
        lines += ',' + exact(value);
      lines += '\n';
    }
    return lines;
  }

  /// The mean relative viscosity as a line for the console; empty if nothing flows.
  std::string headline() const {
    if (misses_phases_) {
      return "no mean viscosity: the outputs from average_from on miss most phases of the sine. "
             "Resume for a period or more, with at least four outputs in each\n";
    }
    const Mean* viscosity = find("relative_viscosity");
    if (viscosity == nullptr) return {};
    const auto with_error = [](const TimeAverage& average) {
      return text(std::setprecision(4), average.mean, " +- ", std::setprecision(2),
                  average.standard_error);
    };
    const Mean* elastic = find("relative_viscosity_out_of_phase");
    return text("relative viscosity from time ", viscosity->from, " to ", viscosity->to, ": ",
                with_error(viscosity->average),
                elastic != nullptr ? ", out of phase " + with_error(elastic->average) : "",
                viscosity->average.independent_samples < 10
                    ? " (a rough error, from under ten independent samples)"
                    : "",
                '\n');
  }

 private:
  using D = FlowDiagnostics;

  struct Mean {
    std::string name;
    TimeAverage average;
    double from, to;
  };

  /// The rows from the first to the last at which the flow is on, with the stress that the fluid
  /// alone would have in each: its drop of pressure if a pressure drives it, or else its shear
  /// stress.
  struct Drive {
    std::vector<D> rows;
    bool by_pressure = false;
    std::vector<double> stress;
    /// Under a sine, the oscillating part of that stress a quarter of a period earlier. It is in
    /// phase with the strain. Empty for any other flow.
    std::vector<double> quadrature;
    /// The mean of exp(2 i phase). Its modulus is one if the rows cannot tell sine from cosine.
    std::complex<double> aliasing = 0;

    Drive(const std::vector<D>& all, const Fluid& fluid, const Domain& domain) {
      const Sine* sine = fluid.modulation.sine();
      const bool oscillates = sine != nullptr && sine->amplitude != 0;
      const double unit_drop = domain.confines() ? unit_pressure_drop(domain) : 0;
      std::vector<AmbientRates> rates;
      std::size_t count = 0;
      for (const D& row : all) {
        const bool is_on = is_before(row.time, fluid.flow_stop_time) &&
                           (oscillates || !AmbientRates::is_at_rest(fluid.modulation(row.time)));
        const auto now =
            is_on ? AmbientRates::of(fluid, domain, unit_drop, row.time) : AmbientRates{};
        const bool moves = now.shear_rate != 0 || now.mean_speed != 0;
        if (rows.empty() && !moves) continue;
        rows.push_back(row);
        rates.push_back(now);
        by_pressure = by_pressure || now.mean_speed != 0;
        if (moves) count = rows.size();
      }
      rows.resize(count);
      for (std::size_t i = 0; i < count; ++i) {
        const double full =
            fluid.viscosity * (by_pressure ? unit_drop * rates[i].mean_speed : rates[i].shear_rate);
        const double factor = fluid.modulation(rows[i].time);
        stress.push_back(AmbientRates::is_at_rest(factor) ? 0 : full * factor);
        if (!oscillates) continue;
        const double phase = 2 * pi * rows[i].time / sine->period + sine->phase;
        quadrature.push_back(-full * sine->amplitude * std::cos(phase));
        aliasing += std::polar(1 / static_cast<double>(count), 2 * phase);
      }
    }
  };

  static std::vector<double> column(const std::vector<D>& rows, double D::*member) {
    std::vector<double> values(rows.size());
    for (std::size_t i = 0; i < rows.size(); ++i) values[i] = rows[i].*member;
    return values;
  }

  /// Adds the regression of the suspension's stress on that of the fluid alone, times `unit`. It
  /// equals the ratio of their mean dissipations.
  void add_viscosity(const std::string& name, const Drive& drive, double unit) {
    if (drive.rows.size() < 2) return;
    misses_phases_ =
        !drive.quadrature.empty() && (drive.rows.size() < 3 || std::abs(drive.aliasing) > 0.9);
    if (misses_phases_) return;
    const std::vector<double> times = column(drive.rows, &D::time);
    std::vector<double> total =
        column(drive.rows, drive.by_pressure ? &D::extra_pressure_drop : &D::extra_shear_stress);
    for (std::size_t i = 0; i < total.size(); ++i) total[i] = unit * (total[i] + drive.stress[i]);
    if (drive.quadrature.empty())
      return add(name, drive.rows, time_regression(times, total, drive.stress));
    const auto [viscous, elastic] = time_regression(times, total, drive.stress, drive.quadrature);
    add(name, drive.rows, viscous);
    add(name + "_out_of_phase", drive.rows, elastic);
  }

  /// The capsules' share of the volume that passes a section, in either direction.
  void add_discharge(const std::string& name, const Drive& drive) {
    const std::vector<double>& rate = drive.stress;  // up to a constant factor
    const bool flows = std::any_of(rate.begin(), rate.end(), [](double r) { return r != 0; });
    if (drive.rows.size() < 2 || !drive.by_pressure || !flows) return;
    std::vector<double> cells = column(drive.rows, &D::discharge_haematocrit);
    std::vector<double> volume(cells.size());
    for (std::size_t i = 0; i < cells.size(); ++i) {
      volume[i] = std::abs(rate[i]);
      cells[i] *= volume[i];
    }
    add(name, drive.rows, ratio_of_means(column(drive.rows, &D::time), cells, volume));
  }

  void add(const std::string& name, const std::vector<D>& rows, const TimeAverage& average) {
    means_.push_back({name, average, rows.front().time, rows.back().time});
  }

  const Mean* find(const std::string& name) const {
    const auto found =
        std::find_if(means_.begin(), means_.end(), [&](const Mean& m) { return m.name == name; });
    return found == means_.end() ? nullptr : &*found;
  }

  std::vector<Mean> means_;
  bool misses_phases_ = false;
};

}  // namespace pouflow::detail
