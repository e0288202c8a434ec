# The workloads of examples/firmware in C. They read the input that its host program records.
add_library(bench STATIC bench.c)
target_link_libraries(bench PUBLIC rescuenet::rescuenet)

function(workload name source)
    add_executable(cost-${name} ${source})
    target_link_libraries(cost-${name} bench)
endfunction()

workload(empty empty.c)
if(linkest IN_LIST RESCUENET_PARTS)
    foreach(estimator trend mean ewma range median)
        workload(${estimator} estimator.c)
        target_compile_definitions(cost-${estimator} PRIVATE INIT=rn_${estimator}_init)
    endforeach()
endif()
if(crumb IN_LIST RESCUENET_PARTS)
    workload(crumb crumb.c)
endif()
