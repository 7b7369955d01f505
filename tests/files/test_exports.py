"""Gmsh and meshio write the same meshes in every format that the driver reads, and all give one energy."""

import subprocess
import tempfile
import unittest
from pathlib import Path

from driver import PYTHON, main_with_gmsh, run

HERE = Path(__file__).resolve().parent

# The ending of a file, with Gmsh's options for it.
GMSH_FORMATS = {
    "1.msh": "-format msh1",
    "2.2.msh": "-format msh22",
    "2.2-binary.msh": "-format msh22 -bin",
    "2.2-parametric.msh": "-format msh22 -save_parametric",
    "2.2-parametric-binary.msh": "-format msh22 -save_parametric -bin",
    "2.2-partitioned.msh": "-format msh22 -part 3",
    "4.0.msh": "-format msh40",
    "4.1-binary.msh": "-format msh41 -bin",
    "4.1-all.msh": "-format msh41 -save_all -save_parametric",
    "4.1-partitioned.msh": "-format msh41 -part 3 -part_ghosts",
    "4.1-partitioned-binary.msh": "-format msh41 -part 3 -part_ghosts -bin",
    "text.vtk": "-format vtk",
    "binary.vtk": "-format vtk -bin",
    "abaqus.inp": "-format inp -setnumber Mesh.SaveGroupsOfNodes 1",
    "medit.mesh": "-format mesh -setnumber Mesh.SaveElementTagType 2",
}

# Solid and Recombined of plate.geo, the order, and whether cells lack their inner nodes.
MESHES = [(0, 0, 2, 0), (0, 1, 1, 0), (0, 1, 2, 1), (0, 2, 2, 0),
          (1, 0, 1, 0), (1, 0, 2, 0), (1, 1, 1, 0), (1, 1, 2, 0), (1, 2, 1, 0), (1, 2, 2, 1)]


class Exports(unittest.TestCase):
    def check(self, folder, turn, solid, recombined, order, incomplete):
        def gmsh(name, options):
            subprocess.run(["gmsh", HERE / "plate.geo", f"-{2 + solid}", "-order", str(order), "-v", "1",
                            "-setnumber", "Solid", str(solid), "-setnumber", "Recombined", str(recombined),
                            "-setnumber", "Mesh.SecondOrderIncomplete", str(incomplete),
                            *options.split(), "-o", folder / name], check=True)

        # meshio 5 cannot read them, and Gmsh gives them the wrong type in an Abaqus file.
        has_curved_prisms = solid and recombined == 2 and order == 2
        gmsh("reference.msh", "-format msh41")
        for name, options in list(GMSH_FORMATS.items())[turn::2]:
            # Gmsh leaves prisms out of Medit files. Of second order, only their simplices are tested.
            if not {"medit.mesh": recombined > 0 and (order == 2 or (solid and recombined == 2)),
                    "abaqus.inp": has_curved_prisms}.get(name):
                gmsh("gmsh-" + name, options)
        if not has_curved_prisms:
            subprocess.run([PYTHON, HERE / "write_with_meshio.py", folder / "reference.msh"], check=True)

        reference = run(HERE / "plate.prm", f"Mesh/File={folder}/reference.msh")
        self.assertEqual(reference.status, 0, reference.text)
        for file in sorted(folder.glob("gmsh-*")) + sorted(folder.glob("meshio-*"))[turn::2]:
            with self.subTest(file.name):
                result = run(HERE / "plate.prm", f"Mesh/File={file}")
                self.assertEqual(result.status, 0, result.text)
                self.assertAlmostEqual(result.rows[0]["energy"] / reference.rows[0]["energy"], 1, delta=1e-9)

    def test_all_formats_give_one_energy(self):
        # Each mesh takes every other format, so each format meets both orders and both dimensions.
        for turn, case in zip((0, 0, 1, 1, 0, 0, 1, 0, 1, 1), MESHES):
            with self.subTest(case), tempfile.TemporaryDirectory() as folder:
                self.check(Path(folder), turn, *case)


if __name__ == "__main__":
    main_with_gmsh()
