find_package(GTest REQUIRED CONFIG)
find_package(Python3 3.8 REQUIRED COMPONENTS Interpreter)
find_program(MPIEXEC_EXECUTABLE NAMES ${DEAL_II_MPIEXEC} mpiexec mpirun REQUIRED)

function(hypercircle_setup_test_target target)
  hypercircle_setup_own_target(${target})
  # Tests do little work of their own, so they are built for the speed of the compiler. With the
  # sanitizers, optimising them would take longer than running them.
  target_compile_options(${target} PRIVATE $<IF:$<CONFIG:Debug>,-O0,-O1>)
  target_include_directories(${target} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  set_target_properties(${target} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_link_libraries(${target} ${ARGN})
  if(target STREQUAL "test_support")
    # GoogleMock has a function Assert, so it comes before deal.II's macro of that name.
    target_precompile_headers(${target} PRIVATE <gmock/gmock.h> ${common_headers}
      <deal.II/distributed/tria.h> <deal.II/grid/grid_generator.h> <deal.II/grid/grid_tools.h>)
  elseif("test_support" IN_LIST ARGN)
    target_precompile_headers(${target} REUSE_FROM test_support)
  endif()
endfunction()

# A change to one test compiles only the few files of its batch again.
function(hypercircle_compile_in_batches target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${HYPERCIRCLE_UNITY_BUILD} UNITY_BUILD_BATCH_SIZE 10
                        UNITY_BUILD_CODE_BEFORE_INCLUDE "#include <gmock/gmock.h>")
endfunction()

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cc)
list(FILTER support_sources EXCLUDE REGEX "/run\\.cc$")
add_library(test_support STATIC ${support_sources})
hypercircle_setup_test_target(test_support hypercircle_driver GTest::gmock)
hypercircle_compile_in_batches(test_support)
# The benchmarks have a main() of their own, and one unit may not instantiate a member of RoughProblem twice.
set_source_files_properties(support/main.cc support/rough_integrals.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

file(GLOB library_test_sources CONFIGURE_DEPENDS library/*.cc)
add_executable(library_tests ${library_test_sources})
hypercircle_setup_test_target(library_tests test_support)
hypercircle_compile_in_batches(library_tests)

file(GLOB driver_test_sources CONFIGURE_DEPENDS driver/*.cc)
add_executable(driver_tests support/run.cc fuzz/targets.cc ${driver_test_sources})
hypercircle_setup_test_target(driver_tests hypercircle_driver test_support)
hypercircle_compile_in_batches(driver_tests)
target_compile_definitions(driver_tests PRIVATE HYPERCIRCLE_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# fuzz/run.py compiles these two again, with Clang.
set_source_files_properties(fuzz/targets.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_library(fuzzer OBJECT fuzz/main.cc)
hypercircle_setup_test_target(fuzzer hypercircle_driver)
set_target_properties(fuzzer PROPERTIES EXCLUDE_FROM_ALL ${HYPERCIRCLE_SANITIZE})

add_library(failing_plugin MODULE process/failing_plugin.cc)
hypercircle_setup_test_target(failing_plugin hypercircle)

foreach(name estimators kernel scaling)
  add_executable(benchmark_${name} benchmarks/${name}.cc)
  hypercircle_setup_test_target(benchmark_${name} test_support)
  set_target_properties(benchmark_${name} PROPERTIES EXCLUDE_FROM_ALL ${HYPERCIRCLE_SANITIZE})
endforeach()

# It defines functions of MPI, for which PETSc's headers have macros.
set_source_files_properties(benchmarks/scaling.cc PROPERTIES SKIP_PRECOMPILE_HEADERS ON)

# The package test builds the examples. This target only tells clang-tidy how to read them.
file(GLOB example_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/doc/examples/*.cc)
add_library(examples OBJECT EXCLUDE_FROM_ALL ${example_sources})
hypercircle_setup_test_target(examples hypercircle)

set(environment
    # Open MPI on one machine, with more ranks than cores, and as root in a container.
    OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_ess_singleton_isolated=1
    OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe PRTE_MCA_hwloc_default_binding_policy=none
    OMPI_MCA_hwloc_base_binding_policy=none OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    ASAN_OPTIONS=detect_stack_use_after_return=0:malloc_context_size=8
    LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/support/foreign_leaks.txt
    CXX=${CMAKE_CXX_COMPILER} DEAL_II_DIR=${DEAL_II_PATH}
    HYPERCIRCLE=$<TARGET_FILE:hypercircle_program>
    HYPERCIRCLE_BUILD=${PROJECT_BINARY_DIR}
    HYPERCIRCLE_BUILD_TYPE=$<CONFIG>
    HYPERCIRCLE_CMAKE=${CMAKE_COMMAND}
    HYPERCIRCLE_CTEST=${CMAKE_CTEST_COMMAND}
    HYPERCIRCLE_DEAL_II_BUILD_TYPE=${DEAL_II_BUILD_TYPE}
    HYPERCIRCLE_FAILING_PLUGIN=$<TARGET_FILE:failing_plugin>
    HYPERCIRCLE_SANITIZE=$<BOOL:${HYPERCIRCLE_SANITIZE}>
    HYPERCIRCLE_WERROR=${HYPERCIRCLE_WERROR}
    "HYPERCIRCLE_MPIEXEC=${MPIEXEC_EXECUTABLE} -n")

# Tests with the label "core" are quick enough for a Debug build with sanitizers.
function(hypercircle_add_test name label n_ranks)
  if(n_ranks GREATER 1)
    set(launcher ${MPIEXEC_EXECUTABLE} -n ${n_ranks})
  endif()
  add_test(NAME ${name} COMMAND ${launcher} ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" LABELS ${label}
                       PROCESSORS ${n_ranks} TIMEOUT 1500)
endfunction()

set(library $<TARGET_FILE:library_tests>)
set(driver $<TARGET_FILE:driver_tests>)
string(JOIN : slow Degrees.*3d Effectivity.* Periodic.*3d Invariance.*3d Threads.* Flux.*3d Flux.*Simplices*
       AnyFlux.*3d Exactness.On*3d RoughData.*3d RoughData.*Tutorials* RoughData.*Three*
       GoalRates.* TimeRates.* Goal.*3d Steps.*3d Elasticity.*3d Korn.*3d KeptSetup.*3d KeptSetup.Serves*2d
       Disc.TheBoundIsSharp*)
string(JOIN : slow_runs Convergence.* *Rates.* Resume.Gives* Meaning.EachEnclosed*
       RoughInput.Scaled* RoughInput.TheTail* SimplexMeshes.Periodic*)
hypercircle_add_test(library core 1 ${library} --gtest_filter=-${slow}:*Enclosure.*:Ranks.*)
hypercircle_add_test(enclosure core 1 ${library} --gtest_filter=Enclosure.*2d:Enclosure.Sloppy*)
hypercircle_add_test(enclosure_3d long 1 ${library} --gtest_filter=Enclosure.*3d-Enclosure.Sloppy*)
hypercircle_add_test(rough_enclosure core 1 ${library} --gtest_filter=RoughEnclosure.*2d)
hypercircle_add_test(rough_enclosure_3d long 1 ${library} --gtest_filter=RoughEnclosure.*3d)
hypercircle_add_test(equation_enclosure core 1 ${library} --gtest_filter=EquationEnclosure.*2d)
hypercircle_add_test(equation_enclosure_3d long 1 ${library} --gtest_filter=EquationEnclosure.*3d)
hypercircle_add_test(goal_enclosure core 1 ${library} --gtest_filter=GoalEnclosure.*2d)
hypercircle_add_test(goal_enclosure_3d long 1 ${library} --gtest_filter=GoalEnclosure.*3d)
hypercircle_add_test(elastic_enclosure core 1 ${library} --gtest_filter=ElasticEnclosure.*2d)
hypercircle_add_test(elastic_enclosure_3d long 1 ${library} --gtest_filter=ElasticEnclosure.*3d)
hypercircle_add_test(shape_enclosure core 1 ${library} --gtest_filter=ShapeEnclosure.*2d)
hypercircle_add_test(shape_enclosure_3d long 1 ${library} --gtest_filter=ShapeEnclosure.*3d)
hypercircle_add_test(mean_enclosure core 1 ${library} --gtest_filter=MeanEnclosure.*2d)
hypercircle_add_test(mean_enclosure_3d long 1 ${library} --gtest_filter=MeanEnclosure.*3d)
hypercircle_add_test(time_enclosure core 1 ${library} --gtest_filter=TimeEnclosure.*2d)
hypercircle_add_test(time_enclosure_3d long 1 ${library} --gtest_filter=TimeEnclosure.*3d)
hypercircle_add_test(stokes_enclosure core 1 ${library} --gtest_filter=StokesEnclosure.*2d)
hypercircle_add_test(stokes_enclosure_3d long 1 ${library} --gtest_filter=StokesEnclosure.*3d)
hypercircle_add_test(traced_enclosure core 1 ${library} --gtest_filter=TracedEnclosure.*2d:MetricEnclosure.*2d)
hypercircle_add_test(traced_enclosure_3d long 1 ${library} --gtest_filter=TracedEnclosure.*3d:MetricEnclosure.*3d)
hypercircle_add_test(library_long long 1 ${library} --gtest_filter=${slow})
hypercircle_add_test(ranks_2 core 2 ${library} --gtest_filter=Ranks.*:Marking.*-*3d:*Random*:*EveryKindOfCell*)
hypercircle_add_test(ranks_3 long 3 ${library} --gtest_filter=Ranks.*:Marking.*:Periodic.*:KeptSetup.Serves*2d:Enclosure.*2d:Enclosure.R*)
hypercircle_add_test(equations_3 long 3 ${library} --gtest_filter=EquationEnclosure.*2d:Robin.*2d:Convection.*:Discontinuous.*:TimeStep.*:Traced.TheData*:AnyFlux.*2d-*.AnyVector*)
hypercircle_add_test(ranks_4 long 4 ${library} --gtest_filter=Ranks.*2d:Ranks.MayHave*:Marking.*-*EveryKindOfCell*)
hypercircle_add_test(ranks_8 long 8 ${library} --gtest_filter=Ranks.AgreeOnAPatch*)
hypercircle_add_test(driver core 1 ${driver} --gtest_filter=-Papers.*:${slow_runs})
hypercircle_add_test(convergence long 1 ${driver} --gtest_filter=${slow_runs})
hypercircle_add_test(papers long 1 ${driver} --gtest_filter=Papers.*)
hypercircle_add_test(driver_2 long 2 ${driver} --gtest_filter=Driver.*)
# These do the same on every rank, or nothing that the others do not try.
string(JOIN : serial Groups.Names* MeshFormats.* HardProblems.The* HardProblems.Comp* SingleLayer.* DoubleLayer.*
       Intervals.* Console.* Parameters.The* Parameters.Queries*)
hypercircle_add_test(driver_3 long 3 ${driver} --gtest_filter=-Convergence.*:Papers.*:*Rates.*:Resume.Gives*:${serial})
hypercircle_add_test(driver_4 long 4 ${driver} --gtest_filter=Driver.*)
hypercircle_add_test(selection core 1 ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/test_selection.py)
hypercircle_add_test(processes long 1 ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/process/test_process.py)
hypercircle_add_test(inputs long 1 ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/files/test_inputs.py)
hypercircle_add_test(exports long 1 ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/files/test_exports.py)
hypercircle_add_test(shapes long 1 ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/files/test_shapes.py)
hypercircle_add_test(jobs long 1 ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/files/test_jobs.py)
set_tests_properties(exports shapes jobs PROPERTIES SKIP_RETURN_CODE 77)
# The runs on one rank have all random cases, and these repeat the first of them.
set_property(TEST ranks_3 equations_3 APPEND PROPERTY ENVIRONMENT HYPERCIRCLE_TEST_CASES=40)
# The longest tests start first, also where CTest has no times from an earlier run.
set_tests_properties(library_long convergence exports PROPERTIES COST 1)
# Ranks that share a core with another test wait long for each other.
set_tests_properties(processes PROPERTIES PROCESSORS 2)
set(package ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/package/test_package.py)
if(HYPERCIRCLE_INSTALL AND flavor STREQUAL "DEBUG")
  hypercircle_add_test(tutorial core 1 ${package} Tutorial)
endif()
if(HYPERCIRCLE_INSTALL AND NOT HYPERCIRCLE_SANITIZE)
  hypercircle_add_test(package long 1 ${package} Examples)
  set_tests_properties(package PROPERTIES COST 2)
endif()
