#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "pouflow/io/files.hpp"
#include "pouflow/simulation/fingerprint.hpp"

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

  /// `time` is that at which the entries were saved.
  void require_same(const Entries& saved, double time) const {
    Settings old = settings_of(saved);
    Settings now = settings_of(keys_);
    const auto old_estimate = old.extract(estimate_key);
    const std::string estimate = now.extract(estimate_key).mapped();
    require(!old_estimate || old_estimate.mapped() == estimate,
            "it was made with the other value of estimate_error, which is now ", estimate);
    const auto stored = old.extract(fingerprint_key);
    const std::string keys = changed_key(old, now);
    if (!stored) return require(keys.empty(), keys);
    const std::string change =
        first_difference(unpack<Fingerprint>(stored.mapped()), fingerprint(time));
    require(change.empty(), change, " has changed", keys.empty() ? "" : ": ", keys);
  }

 private:
  using Settings = std::map<std::string, std::string>;
  static constexpr const char* estimate_key = "estimate_error";
  static constexpr const char* fingerprint_key = "fingerprint";

  Fingerprint fingerprint(double time) const {
    Fingerprint all = capsules_;
    for (Trait& trait : fluid_fingerprint(setup_, domain_, time)) all.push_back(std::move(trait));
    return all;
  }

  /// With the paper's moduli turned into ours.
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

  static bool same_text(const std::string& a, const std::string& b) {
    const auto x = parse_number(a);
    const auto y = parse_number(b);
    return x && y ? same_values({*x}, {*y}) : a == b;
  }

  /// A program has no keys, and so none to compare.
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
    // Any other new key has its default, or is of a later version.
    for (const auto& [key, value] : now) {
      const bool added_table =
          key.find(".patch.") != std::string::npos || key.find(".cloud.") != std::string::npos;
      if (added_table && !old.contains(key)) return text("it was made without ", key, " = ", value);
    }
    return {};
  }

  const Setup& setup_;
  const Domain& domain_;
  Entries keys_;
  Fingerprint capsules_;
};

}  // namespace pouflow::detail
