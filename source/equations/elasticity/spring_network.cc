#include "equations/elasticity/spring_network.h"

#include "algebra/block_cholesky.h"
#include "algebra/conjugate_gradients.h"
#include "integration/enclosure/enclosure.h"

namespace hypercircle::internal
{
namespace
{
/// The most boxes of the coarse level, whose problem each rank solves.
constexpr unsigned most_boxes = 400;

Matrix dense(const MatrixView &view)
{
  Matrix result(view.rows, view.columns);
  result.add(view);
  return result;
}

/// A greater diagonal makes a stiffness regular if its body is not held. An entry may be mere
/// rounding, so the translations share one shift, and the rotations another.
Matrix shifted(Matrix stiffness)
{
  const unsigned dim = stiffness.rows() == 3 ? 2 : 3;
  std::array<double, 2> sums{};
  for (unsigned i = 0; i < stiffness.rows(); ++i)
    sums[i / dim] += stiffness(i, i);
  for (unsigned i = 0; i < stiffness.rows(); ++i)
    stiffness(i, i) += sums[i / dim] > 0. ? 1e-13 * sums[i / dim] : 1.;
  return stiffness;
}

/// Takes the amounts of the @p motions to the motion of a cell with this centre.
Matrix motion_of_cell(const RigidMotions &motions, const Coordinates &centre)
{
  const RigidMotions own{motions.dim};
  Matrix result(own.size(), own.size());
  for (unsigned j = 0; j < own.size(); ++j)
    for (unsigned i = 0; i < own.size(); ++i)
      result(i, j) = own.work(i, {motions.value(j, centre), motions.spin(j)}, {});
  return result;
}

/// Calls work(spring, strains) for a motion of all cells.
template <std::size_t n, typename Work>
void for_each_strain(const Springs &springs, const CellData &motion, const Work &work)
{
  for (std::size_t s = 0; s < springs.n_springs(); ++s)
  {
    std::array<double, n> strains{};
    for (std::size_t end = springs.first_end[s]; end < springs.first_end[s + 1]; ++end)
    {
      const double *x = motion[springs.cells[end]];
      const double *matrix = springs.matrix(end).data;
#pragma GCC unroll 6
      for (std::size_t j = 0; j < n; ++j)
#pragma GCC unroll 6
        for (std::size_t i = 0; i < n; ++i)
          strains[i] += matrix[i * n + j] * x[j];
    }
    work(s, strains);
  }
}

/// The loads on the owned cells that cause a motion. Collective.
template <std::size_t n>
CellData loads_of(const Mesh &mesh, const Springs &springs, const CellData &motion)
{
  CellData loads(mesh.n_cells(), n);
  for_each_strain<n>(springs, motion,
                     [&](const std::size_t s, const std::array<double, n> &strains)
                     {
                       for (std::size_t end = springs.first_end[s]; end < springs.first_end[s + 1];
                            ++end)
                       {
                         std::array<double, n> sum{};
                         const double *matrix = springs.matrix(end).data;
#pragma GCC unroll 6
                         for (std::size_t i = 0; i < n; ++i)
#pragma GCC unroll 6
                           for (std::size_t j = 0; j < n; ++j)
                             sum[j] += matrix[i * n + j] * strains[i];
                         double *out = loads[springs.cells[end]];
                         std::transform(sum.begin(), sum.end(), out, out, std::plus<>());
                       }
                     });
  mesh.export_add(loads);
  return loads;
}

/// The stiffness of each owned cell if all others are held. Collective.
CellData own_stiffnesses(const Mesh &mesh, const Springs &springs)
{
  CellData result(mesh.n_cells(), springs.size * springs.size);
  for (std::size_t end = 0; end < springs.cells.size(); ++end)
  {
    const Matrix product = dense(springs.matrix(end).transpose()) * dense(springs.matrix(end));
    double *out = result[springs.cells[end]];
    std::transform(out, out + result.width(), product.data(), out, std::plus<>());
  }
  mesh.export_add(result);
  return result;
}

/// Takes from the loads their work on the motions that no support holds. Collective.
CellData without_free_work(const Supports &supports, const std::vector<Coordinates> &centres,
                           const CellData &stiffnesses, CellData loads)
{
  const Mesh &mesh = supports.mesh;
  const unsigned n = loads.width();
  const auto free_motions = [&](const unsigned k)
  {
    const unsigned region = mesh.cells[k].region;
    return motion_of_cell(supports.motions[region], centres[k]) * supports.grams[region].kernel;
  };
  const auto stiffness = [&](const unsigned k) {
    return shifted(dense({stiffnesses[k], n, n, n, 1}));
  };
  const auto floats = [&](const unsigned k)
  { return supports.grams[mesh.cells[k].region].kernel.columns() > 0; };

  // For each region: the products of the free motions, and in the last column their work.
  Matrix sums(mesh.n_regions * n, n + 1);
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    if (floats(k))
    {
      const Matrix motions = free_motions(k);
      sums.add(motions.transpose() * stiffness(k) * motions, 1., mesh.cells[k].region * n);
      sums.add(motions.transpose() * dense({loads[k], n, 1, 1, 1}), 1., mesh.cells[k].region * n,
               n);
    }
  const std::vector<double> all = mesh.ranks.sum(
      std::vector(sums.data(), sums.data() + std::size_t{sums.rows()} * sums.columns()));
  std::copy(all.begin(), all.end(), sums.data());
  std::vector<Matrix> amounts;
  for (unsigned r = 0; r < mesh.n_regions; ++r)
  {
    const unsigned n_free = supports.grams[r].kernel.columns();
    amounts.push_back(n_free == 0
                          ? Matrix()
                          : PseudoInverse(dense(sums.block(r * n, 0, n_free, n_free))).inverse *
                                dense(sums.block(r * n, n, n_free, 1)));
  }
  for (unsigned k = 0; k < mesh.n_owned; ++k)
    if (floats(k))
    {
      const Matrix share = stiffness(k) * (free_motions(k) * amounts[mesh.cells[k].region]);
      std::transform(loads[k], loads[k] + n, share.data(), loads[k], std::minus<>());
    }
  return loads;
}

/// The sum of the motions of each cell by itself, and of the rigid motions of the cells in boxes.
/// The boxes do not depend on the partition. The members are collective.
class TwoLevels
{
public:
  TwoLevels(const Mesh &mesh, const Springs &springs, const std::vector<Coordinates> &centres,
            CellData stiffnesses)
      : mesh(mesh), n(springs.size), inverses(std::move(stiffnesses))
  {
    for (unsigned k = 0; k < mesh.n_owned; ++k)
    {
      const Matrix inverse =
          solve_positive(shifted(dense({inverses[k], n, n, n, 1})), Matrix::identity(n));
      std::copy_n(inverse.data(), inverses.width(), inverses[k]);
    }
    choose_boxes(centres);
    factorize(springs);
  }

  CellData operator()(const CellData &loads) const
  {
    std::vector<double> sums(std::size_t{n_boxes} * n);
    CellData result(mesh.n_cells(), n);
    for (unsigned k = 0; k < mesh.n_owned; ++k)
    {
      const double *load = loads[k];
      const Coordinates moment =
          cross(places[k].arm, {load[0], load[1], mesh.dim() == 3 ? load[2] : 0.});
      for (std::size_t i = 0; i < n; ++i)
      {
        result[k][i] = std::inner_product(load, load + n, inverses[k] + i * n, 0.);
        sums[places[k].box * n + i] += load[i] + (i < mesh.dim() ? 0. : moment[i + 3 - n]);
      }
    }
    sums = mesh.ranks.sum(std::move(sums));
    LaneVector amounts(sums.begin(), sums.end());
    coarse.solve(amounts.data());
    for (unsigned k = 0; k < mesh.n_owned; ++k)
    {
      const Lanes *of_box = &amounts[places[k].box * n];
      Coordinates spin{};
      for (std::size_t i = mesh.dim(); i < n; ++i)
        spin[i + 3 - n] = of_box[i][0];
      const Coordinates shift = cross(spin, places[k].arm);
      for (std::size_t i = 0; i < n; ++i)
        result[k][i] += of_box[i][0] + (i < mesh.dim() ? shift[i] : 0.);
    }
    return result;
  }

private:
  struct Place
  {
    std::size_t box;
    Coordinates arm; ///< From the middle of the box to the centre of the cell.
  };

  void choose_boxes(const std::vector<Coordinates> &centres)
  {
    constexpr unsigned bits = 10;
    // The offset keeps the centres of regular meshes off the sides of the boxes.
    Coordinates origin = {infinity, infinity, infinity};
    for (unsigned d = 0; d < 3; ++d)
    {
      for (unsigned k = 0; k < mesh.n_owned; ++k)
        origin[d] = std::min(origin[d], centres[k][d]);
      origin[d] = mesh.ranks.min(origin[d]) - 1e-6 * M_PI * mesh.outer_box[d];
    }
    const auto key_of = [&](const unsigned k, const double width)
    {
      unsigned key = 0;
      for (unsigned d = 0; d < mesh.dim(); ++d)
        key = key << bits | static_cast<unsigned>((centres[k][d] - origin[d]) / width);
      return key;
    };
    const double most = std::min<double>(most_boxes, mesh.ranks.sum(1. * mesh.n_owned));
    double width = 1.1 * length(mesh.outer_box);
    Indices keys = {0};
    for (unsigned level = 0; level < 2 * bits - 1; ++level)
    {
      std::set<unsigned> finer;
      for (unsigned k = 0; k < mesh.n_owned; ++k)
        finer.insert(key_of(k, width * M_SQRT1_2));
      finer = mesh.ranks.unite(finer);
      if (static_cast<double>(finer.size()) > most)
        break;
      keys.assign(finer.begin(), finer.end());
      width *= M_SQRT1_2;
    }
    n_boxes = keys.size();
    for (unsigned k = 0; k < mesh.n_owned; ++k)
    {
      Coordinates arm{};
      for (unsigned d = 0; d < mesh.dim(); ++d)
        arm[d] = std::fmod(centres[k][d] - origin[d], width) - width / 2.;
      places.push_back(
          {static_cast<std::size_t>(std::lower_bound(keys.begin(), keys.end(), key_of(k, width)) -
                                    keys.begin()),
           arm});
    }
    mesh.import(places);
  }

  void factorize(const Springs &springs)
  {
    std::map<unsigned, Matrix> own; // By the row and the column of the block.
    for (std::size_t s = 0; s < springs.n_springs(); ++s)
    {
      const std::size_t first = springs.first_end[s];
      const std::size_t last = springs.first_end[s + 1];
      const auto is_beside_first = [&](const unsigned cell)
      { return places[cell].box == places[springs.cells[first]].box; };
      // A rigid motion of a box strains its inner springs only where they are periodic.
      if (last > first + 1 && !mesh.has_periodic_faces &&
          std::all_of(&springs.cells[first], springs.cells.data() + last, is_beside_first))
        continue;
      std::vector<std::pair<std::size_t, Matrix>> strains;
      for (std::size_t end = first; end < last; ++end)
      {
        const Place &place = places[springs.cells[end]];
        strains.emplace_back(place.box,
                             dense(springs.matrix(end)) * motion_of_cell({mesh.dim()}, place.arm));
      }
      for (const auto &[i, left] : strains)
        for (const auto &[j, right] : strains)
          if (j <= i)
            own.try_emplace(i * n_boxes + j, n, n).first->second.add(left.transpose() * right);
    }
    std::set<unsigned> pairs;
    for (unsigned i = 0; i < n_boxes; ++i)
      pairs.insert(i * n_boxes + i);
    for (const auto &entry : own)
      pairs.insert(entry.first);
    pairs = mesh.ranks.unite(pairs);
    const std::size_t size = std::size_t{n} * n;
    std::vector<double> entries;
    for (const unsigned pair : pairs)
    {
      const Matrix &block = own.try_emplace(pair, n, n).first->second;
      entries.insert(entries.end(), block.data(), block.data() + size);
    }
    entries = mesh.ranks.sum(std::move(entries));

    std::vector<Matrix> matrices;
    matrices.reserve(pairs.size());
    std::vector<BlockCholesky::Element> elements;
    for (const unsigned pair : pairs)
    {
      const MatrixView block = {&entries[matrices.size() * size], n, n, n, 1};
      if (pair / n_boxes == pair % n_boxes)
      {
        elements.push_back({{pair / n_boxes}, &matrices.emplace_back(shifted(dense(block))), 1.});
        continue;
      }
      Matrix &both = matrices.emplace_back(2 * n, 2 * n);
      both.add(block, 1., 0, n);
      both.add(block.transpose(), 1., n, 0);
      elements.push_back({{pair / n_boxes, pair % n_boxes}, &both, 1.});
    }
    coarse = BlockCholesky(n_boxes, n, elements);
  }

  const Mesh &mesh;
  const unsigned n;
  CellData inverses;
  unsigned n_boxes = 0;
  std::vector<Place> places;
  BlockCholesky coarse;
};

template <std::size_t n>
SpringForces solve_network(const Mesh &mesh, const Springs &springs, const TwoLevels &precondition,
                           CellData residual, double negligible)
{
  CellData motion(mesh.n_cells(), n);
  CellData direction = motion;
  CellData image;
  const auto energy = conjugate_gradients<double>(
      2000,
      [&](unsigned /*step*/, const double gained)
      {
        image = precondition(residual);
        const double product = mesh.inner_product(residual, image);
        return product > std::max(negligible, 1e-16 * gained) ? product : 0.;
      },
      [&](const double beta)
      {
        direction.update(beta, 1., image);
        mesh.import(direction);
        image = loads_of<n>(mesh, springs, direction);
        return mesh.inner_product(direction, image);
      },
      [&](const double alpha)
      {
        motion.update(1., alpha, direction);
        residual.update(1., -alpha, image);
      });
  SpringForces forces{{}, energy};
  forces.values.reserve(springs.n_springs() * n);
  for_each_strain<n>(springs, motion,
                     [&](std::size_t, const std::array<double, n> &strains) {
                       forces.values.insert(forces.values.end(), strains.begin(), strains.end());
                     });
  return forces;
}
} // namespace

SpringForces spring_forces(const Supports &supports, const Springs &springs,
                           const std::vector<Coordinates> &centres, CellData loads,
                           const double negligible)
{
  const Mesh &mesh = supports.mesh;
  CellData stiffnesses = own_stiffnesses(mesh, springs);
  loads = without_free_work(supports, centres, stiffnesses, std::move(loads));
  const TwoLevels levels(mesh, springs, centres, std::move(stiffnesses));
  return (mesh.dim() == 2 ? solve_network<3> : solve_network<6>)(mesh, springs, levels,
                                                                 std::move(loads), negligible);
}
} // namespace hypercircle::internal
