"""tables.py NAME: makes a table or a picture of the manual again, from runs of the driver.

The driver is build/hypercircle, unless HYPERCIRCLE names another.
"""

import csv
import os
import subprocess
import sys
import tempfile
from math import log
from pathlib import Path
from statistics import linear_regression
from typing import Callable, Iterator

ROOT = Path(__file__).resolve().parents[2]
History = dict[str, list[float]]
Rows = Iterator[list[str]]
UNLIMITED = ("Adaptivity/Tolerance=0", "Adaptivity/Max cycles=200")
TRIANGLES = "Mesh/Simplices=diagonal"


def run(file: str, *settings: str) -> History:
    program = os.environ.get("HYPERCIRCLE", ROOT / "build/hypercircle")
    with tempfile.TemporaryDirectory() as output:
        settings += (f"Output/Directory={output}", "Output/Fields=none", "Output/Report=none")
        result = subprocess.run([program, ROOT / "prm" / f"{file}.prm", *(f"--set={s}" for s in settings)],
                                capture_output=True, text=True)
        if result.returncode not in (0, 3):
            sys.exit(result.stderr)
        with open(Path(output) / "history.csv") as history:
            rows = list(csv.DictReader(history))
    return {name: [float(row[name] or "nan") for row in rows] for name in rows[0]}


def using(*estimators: str) -> str:
    return "Estimation/Estimators=" + ",".join(estimators)


def degree(p: int) -> str:
    return f"Discretization/Degree={p}"


def dofs(history: History, row: int = -1) -> str:
    return f"{history['dofs'][row]:,.0f}"


def effectivity(history: History, name: str, digits: int = 2, row: int = -1) -> str:
    column = history.get(name + "_effectivity")
    return f"{column[row]:.{digits}f}" if column else ""


def rate(history: History, least_dofs: int, column: str = "error") -> str:
    points = [(log(n), log(e)) for n, e in zip(history["dofs"], history[column]) if n >= least_dofs and e > 0]
    return f"{linear_regression(*zip(*points)).slope:.2f}"


def span(values: list[float]) -> str:
    return f"{min(values):.2f} to {max(values):.2f}"


def estimators() -> Rows:
    names = ("equilibrated lower-bound averaging projection face-patch patch-recovery two-grid local-neumann star "
             "hierarchical residual kelly").split()
    smooth = ("Mesh/Generator=hyper_cube", "Mesh/Arguments=0 : 1 : false", "Mesh/Global refinements=5",
              "Problem/Source=2*pi^2*sin(pi*x)*sin(pi*y)", "Problem/Exact solution=sin(pi*x)*sin(pi*y)",
              "Problem/Exact energy=", "Adaptivity/Max cycles=1")
    columns = []
    for problem in (smooth, (*UNLIMITED, "Adaptivity/Max dofs=5000")):
        for cells in ("Mesh/Simplices=none", TRIANGLES):
            for p in (1, 2):
                left_out = ("two-grid",) if p == 1 else ("two-grid", "averaging", "projection")
                together = using(*(name for name in names if name not in left_out))
                columns.append({**run("l_shape", *problem, cells, degree(p), using("two-grid")),
                                **run("l_shape", *problem, cells, degree(p), together)})
    yield ["Estimator", "Smooth Q1", "Q2", "P1", "P2", "L-shape Q1", "Q2", "P1", "P2"]
    for name in names:
        yield [f"`{name}`", *(effectivity(history, name) for history in columns)]


def upper_bound() -> Rows:
    yield ["Problem", "Unknowns", "Rate from 500 on", "Greatest effectivity", "Last"]
    for label, file, *settings in (("`l_shape.prm`, Q1", "l_shape", *UNLIMITED, "Adaptivity/Max dofs=1e4"),
                                   ("`l_shape.prm`, Q2", "l_shape", *UNLIMITED, "Adaptivity/Max dofs=1e4", degree(2)),
                                   ("`kellogg.prm`", "kellogg"), ("`hp_l_shape.prm`", "hp_l_shape")):
        h = run(file, *settings, using("equilibrated"))
        yield [label, dofs(h), rate(h, 500), f"{max(h['equilibrated_effectivity']):.2f}",
               effectivity(h, "equilibrated", 3)]


def flux_spaces() -> Rows:
    yield ["Degree", "RT", "BDM"]
    for p in (1, 2, 4, 8):
        runs = (run("mixed_l_shape", degree(p), using("equilibrated"), "Adaptivity/Max dofs=3e4",
                    f"Estimation/equilibrated/Flux space={space}") for space in ("RT", "BDM"))
        yield [str(p), *(span(h["equilibrated_effectivity"]) for h in runs)]


def lower_steps() -> Rows:
    yield ["Degree", "1 step", "3 steps", "10 steps"]
    for p in (1, 2, 4):
        runs = (run("l_shape", *UNLIMITED, "Adaptivity/Max dofs=2e4" if p == 1 else "Adaptivity/Max dofs=6e3", degree(p),
                    using("equilibrated", "lower-bound"), f"Estimation/lower-bound/Steps={n}") for n in (1, 3, 10))
        yield [str(p), *(f"{min(e for e, n in zip(h['lower-bound_effectivity'], h['dofs']) if n >= 1000):.3f}" for h in runs)]


def anisotropy() -> Rows:
    choices = ((0, 0), (0, 30), (1, 0), (1, 10), (1, 30))
    yield ["Element", *(f"Extra degree {extra}, {steps} steps" for extra, steps in choices)]
    fibres = ("Problem/Abbreviations=c = cos({0}); s = sin({0}); k = 1e4; "
              "axx = k*c^2 + s^2; axy = (k - 1)*c*s; ayy = k*s^2 + c^2")
    for label, *element in (("Q1",), ("Q2", degree(2)), ("P1", TRIANGLES), ("P2", TRIANGLES, degree(2))):
        yield [label, *(span([e for angle in (10, 30, 45, 110) for e in run(
            "anisotropy", *element, *UNLIMITED, "Adaptivity/Max dofs=5000", using("equilibrated"),
            fibres.format(f"{angle}*pi/180"), f"Estimation/equilibrated/Extra degree={extra}",
            f"Estimation/equilibrated/Steps={steps}")["equilibrated_effectivity"]]) for extra, steps in choices)]


def quantities() -> Rows:
    yield ["File in `prm/`", "Marked by", "Half width", "Unknowns"]
    for file, lead, goal in (("mean_temperature", "goal", 2e-9), ("bend_flux", "goal", 5e-10), ("sensor", "goal", 2e-4),
                             ("perforated_plate", "goal", 1e-6), ("perforated_plate", "equilibrated", 1e-6)):
        h = run(file) if lead == "goal" else run(file, using(lead, "goal"), "Adaptivity/Max dofs=3e4")
        row = next(i for i, value in enumerate(h["goal"]) if value < goal)
        yield [f"`{file}.prm`", f"`{lead}`", f"{h['goal'][row]:.1e}", dofs(h, row)]


def cantilever() -> Rows:
    yield ["Cells", "Poisson ratio", "Degree", "Upper bound", "Lower bound"]
    for dim, nu, p, limit in ((2, 0.3, 1, 1e4), (2, 0.3, 2, 5e3), (2, 0.499, 1, 1e4), (2, 0.499, 2, 5e3),
                              (3, 0.3, 1, 1e4), (3, 0.3, 2, 1e4)):
        settings = [f"Problem/Poisson ratio={nu}", f"Dimension={dim}"]
        if dim == 3:
            settings += ["Problem/Source=0; -1; 0", "Problem/Neumann ids=1, 2, 3, 4, 5", "Mesh/Global refinements=1"]
        h = run("cantilever", *settings, degree(p), f"Adaptivity/Max dofs={limit}")
        # In 3D a finer solution, with its own estimate, gives the exact energy.
        finer = run("cantilever", *settings, degree(3), "Adaptivity/Max dofs=3e4") if dim == 3 else {}
        energy = finer["energy"][-1] + finer["lower-bound"][-1]**2 if finer else {0.3: 1.5113486566, 0.499: 1.4893682485}[nu]
        errors = [(energy - own)**0.5 for own in h["energy"]]
        yield ["Squares" if dim == 2 else "Cubes", str(nu), str(p),
               *(span([v / e for v, e, n in zip(h[name], errors, h["dofs"]) if n >= 1000])
                 for name in ("equilibrated", "lower-bound"))]


def certified_runs() -> dict[str, History]:
    alone = (using("equilibrated"), "Problem/Exact solution=")
    return {"hp": run("hp_l_shape", *alone),
            **{f"h, Q{p}": run("hp_l_shape", *alone, "Adaptivity/Refinement=h", degree(p)) for p in (2, 4, 8)}}


def certified() -> Rows:
    yield ["Refinement", "Cycles", "Unknowns", "Bound", "Assembly, s", "Solve, s", "Bound, s", "Most solver steps"]
    for label, h in certified_runs().items():
        yield [label, str(len(h["dofs"])), dofs(h), f"{h['equilibrated'][-1]:.2e}",
               *(f"{sum(h[part + '_seconds']):.2f}" for part in ("assemble", "solve", "equilibrated")),
               f"{max(h['solver_iterations']):.0f}"]


def hp_picture() -> None:
    runs = certified_runs()
    script = ["set terminal svg size 640,420 background 'white'", "set logscale xy", "set format xy '10^{%T}'",
              "set grid", "set xlabel 'unknowns'", "set ylabel 'guaranteed bound'",
              "plot " + ", ".join(f"'-' with lines linewidth 2 title '{label}'" for label in runs)]
    for h in runs.values():
        script += [f"{n:.0f} {value:.5g}" for n, value in zip(h["dofs"], h["equilibrated"])] + ["e"]
    subprocess.run(["gnuplot"], input="\n".join(script) + "\n", text=True, check=True)


def models() -> Rows:
    names = ["averaging", "projection", "patch-recovery", "face-patch"]
    yield ["File in `prm/`", "Unknowns", "Rate", *(f"`{name}`" for name in names)]
    for file in ("elasticity_l_shape", "stokes_l_shape", "plasticity", "obstacle", "p_laplace", "two_well"):
        first = next(name for name in run(file, "Adaptivity/Max cycles=1") if name in names)
        others = [name for name in names[2 if "stokes" in file else 0:] if name != first]
        h = run(file, using(first, *others))
        yield [f"`{file}.prm`", dofs(h), rate(h, 1000), *(effectivity(h, name) for name in names)]


def locking() -> Rows:
    yield ["Element", "Mesh", "Poisson ratio 0.3", "0.49", "0.499"]
    uniform = ("Mesh/Global refinements=5", "Adaptivity/Max cycles=1")
    for mesh, settings in (("Uniform", uniform), ("Adaptive", ())):
        for label, element in (("P1", "lagrange"), ("Kouhia-Stenberg", "kouhia-stenberg")):
            runs = (run("elasticity_l_shape", TRIANGLES, *settings, f"Discretization/Element={element}",
                        f"Problem/Poisson ratio={nu}", using("averaging")) for nu in (0.3, 0.49, 0.499))
            yield [label, mesh, *(f"{h['error'][-1]:.2f} ({effectivity(h, 'averaging')})" for h in runs)]


def stokes() -> Rows:
    def row(label: str, file: str, *settings: str) -> list[str]:
        h = run(file, using("equilibrated", "lower-bound"), *settings)
        first = next(i for i, n in enumerate(h["dofs"]) if n >= 1000)
        assert all(h["equilibrated_guaranteed"][first:]), label
        return [label, f"{dofs(h, first)} to {dofs(h)}", span(h["equilibrated_effectivity"][first:]),
                span(h["lower-bound_effectivity"][first:]), f"{max(h['solver_iterations']):.0f}"]

    def by_gmsh(folder: str, dim: int, text: str) -> str:
        Path(folder, "part.geo").write_text(f'SetFactory("OpenCASCADE"); {text}\n')
        subprocess.run(["gmsh", f"-{dim}", "part.geo"], cwd=folder, check=True, capture_output=True)
        return f"Mesh/File={folder}/part.msh"

    flow = "../tests/benchmarks/flow"
    in_3d = ("Dimension=3", "Problem/Dirichlet value=u; v; w", "Problem/Exact solution=u; v; w; sin(x + y + z)",
             "Problem/Abbreviations=u = sin(3 * x) * cos(2 * y) * cos(z); v = -cos(3 * x) * sin(2 * y) * cos(z);"
             "w = -cos(3 * x) * cos(2 * y) * sin(z); g = cos(x + y + z)", "Problem/Source=14 * u + g; 14 * v + g; 14 * w + g")
    yield ["Case", "Unknowns", "Upper bound", "Lower bound", "Most iterations"]
    refined = "Mesh/Global refinements=2"
    yield row("Squares", flow, refined)
    yield row("Triangles", flow, refined, TRIANGLES)
    for length in (10, 100):
        yield row(f"A channel of {length} : 1", flow, "Mesh/Generator=subdivided_hyper_rectangle", refined,
                  f"Mesh/Arguments={length}, 1 : 0, 0 : {length}, 1 : false", "Adaptivity/Max cycles=2", "Adaptivity/Max dofs=1e5")
    yield row("`stokes_l_shape.prm`, with an open side", "stokes_l_shape")
    yield row("The same, closed", "stokes_l_shape", "Problem/Neumann ids=", "Problem/Neumann value=0; 0")
    yield row("`solcx.prm`", "solcx")
    yield row("The same with a continuous pressure", "solcx", "Problem/Pressure element=continuous")
    yield row("Cubes", flow, refined, *in_3d)
    yield row("Six tetrahedra for each cube", flow, refined, *in_3d, TRIANGLES)
    with tempfile.TemporaryDirectory() as folder:
        plate = "Rectangle(1) = {0, 0, 0, 1, 1}; Mesh.MeshSizeMax = 0.1;"
        yield row("Triangles from Gmsh", flow, by_gmsh(folder, 2, plate))
        yield row("Quadrilaterals from Gmsh", flow, by_gmsh(folder, 2, plate + "Mesh.RecombineAll = 1;"))
        yield row("A disc from Gmsh", flow, by_gmsh(folder, 2, "Disk(1) = {0, 0, 0, 0.5}; Mesh.MeshSizeMax = 0.1;"))
        yield row("Tetrahedra from Gmsh", flow, *in_3d, by_gmsh(folder, 3, "Box(1) = {0, 0, 0, 1, 1, 1}; Mesh.MeshSizeMax = 0.3;"))


def curves() -> Rows:
    yield ["File", "`Max dofs`", "Elements", "Error", "Its rate", "Rate of `eta_M`", "Effectivity, first and last"]
    for file, limit in (("symm_l_shape", 1400), ("hypersingular_slit", 1000), ("transmission", 2000)):
        h = run(file, *UNLIMITED, f"Adaptivity/Max dofs={limit}")
        yield [f"`{file}.prm`", str(limit), f"{h['cells'][-1]:,.0f}", f"{h['error'][-1]:.2e}", rate(h, 400),
               rate(h, 400, "two-grid"), f"{effectivity(h, 'two-grid', row=0)}, {effectivity(h, 'two-grid')}"]


def bartels() -> Rows:
    yield ["Example 7.1", "Effectivity on uniform meshes: published", "At 6,144 cells", "Rate, adaptive", "Perturbed"]
    adaptive = ("Adaptivity/Marking=maximum", "Adaptivity/Max dofs=1e4")
    for label, suffix, published in (("P1", "p1", "1.1"), ("Crouzeix-Raviart", "cr", "1.2"),
                                     ("Raviart-Thomas", "rt", "None")):
        file = f"papers/carstensen_bartels_7_1_{suffix}"
        yield [label, published, effectivity(run(file), "averaging", 3), rate(run(file, *adaptive), 500),
               rate(run(file, *adaptive, "Adaptivity/Perturbation=0.0667"), 500)]


TABLES: dict[str, Callable[[], Rows]] = {
    table.__name__.replace("_", "-"): table
    for table in (estimators, upper_bound, flux_spaces, lower_steps, anisotropy, quantities, cantilever,
                  certified, models, locking, stokes, curves, bartels)}


def main(name: str) -> None:
    if name == "hp-picture":
        hp_picture()
        return
    if name not in TABLES:
        sys.exit(f"{__doc__}\nNAME is hp-picture, or one of {', '.join(TABLES)}.")
    head, *rows = TABLES[name]()
    print("| " + " | ".join(head) + " |\n" + "|---" * len(head) + "|")
    for row in rows:
        print("| " + " | ".join(row) + " |")


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) == 2 else "")
