#ifndef HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_RASTER_FIGURE_H
#define HYPERCIRCLE_DRIVER_OUTPUT_PLOTS_RASTER_FIGURE_H

#include "driver/output/plots/raster.h"
#include "driver/output/report.h"

#include <map>

/// @file
/// Figures of a Raster, with axes and a legend.

namespace hypercircle::driver
{
/// One of the values of the samples, in colours, with the outlines of the materials. The scale runs
/// from the least to the greatest value that the @p rasters show.
std::vector<Figure> draw_values(const std::vector<Raster> &rasters, unsigned index,
                                const std::string &title, const std::string &caption);

/// The cells, in the colours of the materials, which have these @p names.
std::vector<Figure> draw_cells(const std::vector<Raster> &rasters,
                               const std::map<std::uint32_t, std::string> &names,
                               const std::string &caption);
} // namespace hypercircle::driver

#endif
