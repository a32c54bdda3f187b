#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/io/files.hpp"
#include "pouflow/simulation/state/earlier_meshes.hpp"
#include "pouflow/simulation/state/format_1.hpp"

namespace pouflow::detail {

/// What a resumed run must not change, as entries "key = value". One entry holds the fingerprint of
/// the set-up, which decides. The others are a case file's keys, which explain a refusal; they also
/// decide for a checkpoint of release 0.1.0, which has no fingerprint.
class Identity {
 public:
  using Entries = std::vector<std::string>;

  Identity(const Setup& setup, const Domain& domain, Entries keys)
      : setup_(setup),
        domain_(domain),
        keys_(std::move(keys)),
        capsules_(capsule_fingerprint(setup)) {
    keys_.push_back(text(estimate_key, " = ", std::boolalpha, setup.numerics.estimate_error));
  }

  Entries entries(double time) const {
    Entries all = keys_;
    all.push_back(text(fingerprint_key, " = ") + pack(fingerprint(time)));
    return all;
  }

  /// Throws unless the entries, saved at `time` in a checkpoint of this format, match this set-up.
  /// Returns a warning if they pass with a small difference, and otherwise an empty string.
  std::string require_same(const Entries& saved, std::int64_t format, double time) const {
    Settings old = settings_of(saved);
    Settings now = settings_of(keys_);
    const auto old_estimate = old.extract(estimate_key);
    const std::string estimate = now.extract(estimate_key).mapped();
    require(!old_estimate || old_estimate.mapped() == estimate,
            "it was made with the other value of estimate_error, which is now ", estimate);
    const bool has_fingerprint = old.erase(fingerprint_key) > 0;
    if (format == 1) take_old_radii(old, now);
    const std::string keys = changed_key(old, now);
    require(has_fingerprint || keys.empty(), keys);
    const Fingerprint stored = stored_fingerprint(saved);
    std::string warning;
    std::string change = first_difference(stored, fingerprint(time));
    if (!change.empty() && format <= last_format_of_several_readers &&
        (format > 1 || keys.empty())) {
      const auto change_within = [&](double ambiguity) {
        const Setup then = as_stored(setup_, stored, format, ambiguity);
        return first_difference(stored, Identity(then, domain_, {}).fingerprint(time));
      };
      change = change_within(mesh_ambiguity(setup_));
      if (change.empty() && !change_within(rounding_ambiguity).empty())
        warning = other_diagonals_warning;
    }
    // Up to format 4 a cloud ignored a plane wall, so the same keys may have given other places.
    if (!change.empty() && format <= 4 && keys.empty() && !old.empty() && !now.empty() &&
        domain_.has_walls() && !domain_.confines()) {
      const Setup then =
          with_stored_centers(format == 1 ? as_in_format_1(setup_, stored) : setup_, stored);
      change = first_difference(stored, Identity(then, domain_, {}).fingerprint(time));
    }
    require(change.empty(), change, " has changed", keys.empty() ? "" : ": ", keys);
    return warning;
  }

  /// Checks only what saved shapes need to keep their meaning: the same material points.
  static void require_same_material(const Entries& saved, std::int64_t format, const Setup& setup) {
    const Fingerprint stored = stored_fingerprint(saved);
    const auto change_in = [&](const Setup& now) {
      Fingerprint material = capsule_fingerprint(now);
      std::erase_if(material, [](const Trait& trait) { return !trait.is_of_material(); });
      return first_difference(stored, material);
    };
    std::string change = change_in(setup);
    if (!change.empty() && format <= last_format_of_several_readers)
      change = change_in(as_stored(setup, stored, format, mesh_ambiguity(setup)));
    require(change.empty(), change, " has changed");
  }

 private:
  using Settings = std::map<std::string, std::string>;
  static constexpr const char* estimate_key = "estimate_error";
  static constexpr const char* fingerprint_key = "fingerprint";

  /// What the set-up meant to the release that wrote a checkpoint of this format.
  static Setup as_stored(const Setup& setup, const Fingerprint& stored, std::int64_t format,
                         double ambiguity) {
    return with_meshes_as_stored(format == 1 ? as_in_format_1(setup, stored) : setup, stored,
                                 ambiguity);
  }

  Fingerprint fingerprint(double time) const {
    Fingerprint all = capsules_;
    for (Trait& trait : fluid_fingerprint(setup_, domain_, time)) all.push_back(std::move(trait));
    return all;
  }

  /// The fingerprint among the entries; empty if there is none.
  static Fingerprint stored_fingerprint(const Entries& entries) {
    const auto entry = settings_of(entries).extract(fingerprint_key);
    return entry ? unpack<Fingerprint>(entry.mapped()) : Fingerprint();
  }

  /// A packed capsule keeps its center, since the fingerprint stores its seed instead.
  static Setup with_stored_centers(Setup setup, const Fingerprint& stored) {
    for (const Trait& trait : stored) {
      if (trait.name != "center" || trait.values.size() != 3 || trait.capsule < 0 ||
          trait.capsule >= setup.size())
        continue;
      Capsule& capsule = setup.capsules[trait.capsule];
      if (!capsule.packing_mark) capsule.center = Vector3(trait.values.data());
    }
    return setup;
  }

  /// Parses the entries, and converts the paper's moduli es and ed to shear_modulus and skalak_c.
  static Settings settings_of(const Entries& entries) {
    Settings settings;
    std::vector<std::string> paper_tables;
    for (const std::string& entry : entries) {
      const std::size_t split = entry.find(" = ");
      if (split == std::string::npos) continue;
      const std::string key = entry.substr(0, split);
      settings[key] = entry.substr(split + 3);
      if (key.ends_with(".es")) paper_tables.push_back(key.substr(0, split - 2));
    }
    for (const std::string& table : paper_tables) {
      const auto take = [&](const char* key) {
        const auto entry = settings.extract(table + key);
        return parse_number(entry ? entry.mapped() : "").value_or(NAN);
      };
      const double es = take("es");
      settings[table + "shear_modulus"] = exact(es / 2);
      settings[table + "skalak_c"] = exact(take("ed") / es);
    }
    return settings;
  }

  /// The default radius of a mesh's stress-free spheroid comes from the fit, which was different in
  /// format 1. This keeps the old radius wherever the same set-up gave it then.
  void take_old_radii(const Settings& old, Settings& now) const {
    constexpr std::string_view name = "stress_free_radius";
    for (const auto& [key, value] : old) {
      if (!key.ends_with(name) || !now.contains(key) || same_text(value, now[key])) continue;
      const auto aspect =
          old.find(key.substr(0, key.size() - name.size()) + "stress_free_aspect_ratio");
      const double volume = 4 * pi / 3 * std::pow(parse_number(value).value_or(NAN), 3) *
                            (aspect == old.end() ? 1 : parse_number(aspect->second).value_or(NAN));
      if (had_stress_free_volume(setup_, volume)) now[key] = value;
    }
  }

  static bool same_text(const std::string& a, const std::string& b) {
    const auto x = parse_number(a);
    const auto y = parse_number(b);
    return x && y ? same_values({*x}, {*y}) : a == b;
  }

  /// Describes the first key that differs. A C++ program has no keys, so the result is then empty.
  static std::string changed_key(const Settings& old, const Settings& now) {
    if (old.empty() || now.empty()) return {};
    std::string dropped;
    for (const auto& [key, value] : old) {
      const auto found = now.find(key);
      if (found != now.end() && same_text(value, found->second)) continue;
      const std::string was = text("it was made with ", key, " = ", value, ", but the case now ");
      if (found != now.end()) return text(was, "has ", key, " = ", found->second);
      if (dropped.empty()) dropped = was + "lacks that";
    }
    if (!dropped.empty()) return dropped;
    // A new key in an old table comes from a later version, and the fingerprint covers its value.
    for (const auto& [key, value] : now) {
      const std::string table = key.substr(0, key.rfind('.') + 1);
      const auto first = old.lower_bound(table);
      if (first == old.end() || !first->first.starts_with(table))
        return text("it was made without ", key, " = ", value);
    }
    return {};
  }

  const Setup& setup_;
  const Domain& domain_;
  Entries keys_;
  Fingerprint capsules_;
};

}  // namespace pouflow::detail
