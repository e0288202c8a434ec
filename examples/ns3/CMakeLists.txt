cmake_minimum_required(VERSION 3.21)
project(breadcrumbs-ns3 LANGUAGES C CXX)

add_subdirectory(../../bindings/c rescuenet)

add_executable(breadcrumbs air.cc device.cc incident.cc main.cc plan.cc radio.cc)
# Most of the compiler's time goes on ns-3's headers, so it reads them once.
set_target_properties(breadcrumbs PROPERTIES CXX_STANDARD 17 UNITY_BUILD ON)
target_compile_options(breadcrumbs PRIVATE -Wall -Wextra -Werror -O1)
target_link_libraries(breadcrumbs rescuenet::rescuenet)

# Debian's pkg-config files for ns-3 3.37 are malformed.
foreach(module lr-wpan buildings spectrum propagation mobility network core)
    find_library(ns3_${module} ns3-${module})
    if(NOT ns3_${module})
        message(FATAL_ERROR "ns-3's ${module} module is missing: install libns3-dev and libgsl-dev")
    endif()
    target_link_libraries(breadcrumbs ${ns3_${module}})
endforeach()
