"""Draws short cases at random, over the shapes, membranes, forces, flows and domains."""

import json
import math
from random import Random
from typing import Any

Table = dict[str, Any]


def log_uniform(random: Random, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def direction(random: Random, length: float = 1) -> list[float]:
    vector = [random.gauss(0, 1) for _ in range(3)]
    return [length * x / math.hypot(*vector) for x in vector]


def draw_shape(random: Random, kind: str) -> tuple[Table, float]:
    """Returns a shape with about the unit sphere's volume, and its reach from its centre."""
    names = ["sphere", "ellipsoid", "spheroid", "red_cell"]
    name = random.choice(
        {"vesicle": names[1:3], "cell": names[2:], "drop": names[:2]}.get(kind, names)
    )
    if name == "sphere":
        return {}, 1
    if name == "red_cell":
        return {"shape": name, "radius": 1.39, "axis": direction(random)}, 1.39
    if name == "ellipsoid":
        axes = [random.uniform(1.15, 1.35), random.uniform(0.9, 1.05), random.uniform(0.7, 0.85)]
        return {"shape": name, "semi_axes": axes, "rotation": direction(random)}, axes[0]
    aspect = random.uniform(1.5, 4 if kind == "rigid" else 2) ** random.choice([-1, 1])
    radius = aspect ** (-1 / 3)
    shape = {"radius": radius, "half_length": aspect * radius, "axis": direction(random)}
    return {"shape": name} | shape, radius * max(1, aspect)


def draw_membrane(random: Random, kind: str) -> Table:
    """The flows have a rate of about one, so a modulus is one over the capillary number."""
    if kind == "drop":
        return {"law": "none", "surface_tension": log_uniform(random, 5, 12)}
    if kind == "vesicle":
        return {"law": "vesicle", "bending_modulus": log_uniform(random, 0.15, 0.6)}
    modulus = log_uniform(random, 2, 10)
    membrane: Table = {"shear_modulus": modulus}
    if kind == "cell":
        membrane["skalak_c"] = random.choice([100.0, math.inf])
    else:
        membrane |= random.choice(
            [
                {"skalak_c": log_uniform(random, 0.5, 10)},
                {"law": "neo_hookean"},
                {"law": "hooke", "poisson_ratio": random.uniform(0.2, 0.6)},
                {"law": "mooney_rivlin", "mooney_rivlin_psi": random.uniform(0.6, 1)},
            ]
        )
    if kind == "cell" or random.random() < 0.7:
        membrane["bending_modulus"] = modulus * log_uniform(random, 0.005, 0.03)
    if random.random() < 0.2:
        membrane["membrane_shear_viscosity"] = log_uniform(random, 1, 10)
    return membrane


def draw_capsule(random: Random) -> tuple[Table, float]:
    kind = random.choices(["capsule", "cell", "vesicle", "drop", "rigid"], [5, 1.5, 1, 1, 2])[0]
    capsule, reach = draw_shape(random, kind)
    if kind == "rigid":
        capsule["viscosity_ratio"] = math.inf
    else:
        capsule |= draw_membrane(random, kind)
        capsule["viscosity_ratio"] = random.choice([0, 0.1, 0.3, 1, 1, 1, 1, 3, 5, 20])
    if kind == "capsule" and "shape" not in capsule and random.random() < 0.4:
        capsule["inflation"] = random.uniform(0.01, 0.05)
    if kind == "capsule" and capsule.get("shape") == "red_cell":
        capsule["bending_modulus"] = 0.02 * capsule["shear_modulus"]
    if kind in ("capsule", "rigid") and random.random() < 0.15:
        place = direction(random)
        size = random.uniform(1, 3)
        capsule["patch"] = [{"direction": place, "force": [size * x for x in place], "radius": 0.6}]
    return capsule, reach


def draw_surroundings(random: Random, capsule: Table, reach: float) -> Table:
    """Draws the flow and the domain, and places the capsule in them."""
    shear: Table = {"flow": {"type": "shear", "rate": 1.0}}
    gap = log_uniform(random, 0.2, 1)
    name = random.choices(
        ["free", "pair", "wall", "slit", "tube", "channel", "vessel", "periodic"],
        [8, 2, 3, 1, 1.2, 0.6, 0.4, 1.2],
    )[0]
    if name == "free":
        a, b, c, d = (random.uniform(-0.5, 0.5) for _ in range(4))
        flows: list[Table] = [
            shear["flow"],
            shear["flow"],
            {"type": "planar_extension", "rate": 0.4},
            {"type": "poiseuille", "alpha": 0.4, "radius": 2.0},
            {"type": "linear", "gradient": [[a / 2, b, c], [d, -a / 2, a], [-c, b / 2, 0.0]]},
        ]
        return {"flow": random.choice(flows)}
    if name == "pair":
        other, its_reach = draw_capsule(random)
        apart = (reach + its_reach + gap) / 2
        capsule["center"] = [-0.6 * apart, 0.8 * apart, 0.0]
        other["center"] = [0.6 * apart, -0.8 * apart, 0.0]
        return shear | {"capsule": [capsule, other]}
    width = reach + gap + 0.3
    if name == "periodic":
        return shear | {"domain": {"type": name, "size": [2.4 * width, 2 * width, 2 * width]}}
    if name == "wall":
        capsule["center"] = [0.0, reach + gap, 0.0]
        return shear | {"wall": {"y": 0.0}}
    capsule["center"] = [0.0, random.uniform(0, 0.3), 0.0]
    driven = {"flow": {"type": "pressure_driven", "mean_speed": 0.4 * width}}
    sizes: dict[str, Table] = {
        "slit": {"half_width": width},
        "tube": {"radius": width} | random.choice([{}, {"period": 4 * width}]),
        "channel": {"half_width": width, "half_depth": 1.2 * width},
        "vessel": {"profile": [[-3.0, 1.2 * width], [0.0, 1.1 * width], [3.0, width]]},
    }
    flow = random.choice([shear, driven]) if name == "slit" else driven
    return flow | {"domain": {"type": name} | sizes[name]}


def has_red_cell(case: Table) -> bool:
    return any(c.get("shape") == "red_cell" and "shear_modulus" in c for c in case["capsule"])


def draw_case(seed: int) -> Table:
    random = Random(seed)
    capsule, reach = draw_capsule(random)
    case: Table = {"capsule": [capsule]} | draw_surroundings(random, capsule, reach)
    is_cheap = "domain" not in case and len(case["capsule"]) == 1
    case["end_time"] = random.uniform(1, 3) if is_cheap else random.uniform(0.5, 1.2)
    if math.isinf(capsule["viscosity_ratio"]) and is_cheap:
        case["end_time"] *= 3
    if has_red_cell(case):
        case["end_time"] /= 3  # their converged runs take ten times as long
    case["output_interval"] = round(case["end_time"] / 3, 2)
    case["end_time"] = 3 * case["output_interval"]
    if random.random() < 0.15:
        case["gravity"] = direction(random)
        capsule["density_difference"] = random.uniform(0.3, 1.5)
    variation = random.random()
    if variation < 0.15:
        sine = {"type": "sine", "period": random.uniform(1, 4), "mean": random.choice([0.0, 0.5])}
        case["flow"] = case["flow"] | {"modulation": sine | {"phase": 0.7}}
    elif variation < 0.22:
        case["flow"] = case["flow"] | {"stop_time": 0.55 * case["end_time"]}
    return case


def as_toml(value: Any) -> str:
    """Tables are inline, so that one rule serves every depth."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return json.dumps(value) if isinstance(value, str) else f"{value:.6g}"


def case_file(case: Table) -> str:
    return "".join(f"{key} = {as_toml(value)}\n" for key, value in case.items())
