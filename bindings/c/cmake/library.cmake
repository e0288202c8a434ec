# The target rescuenet::rescuenet: Cargo's archive, with every symbol hidden but ours.

foreach(part IN LISTS RESCUENET_PARTS)
    if(NOT part IN_LIST all_parts)
        message(FATAL_ERROR "RESCUENET_PARTS has '${part}'; choose from ${all_parts}")
    endif()
endforeach()
if(NOT RESCUENET_PARTS)
    message(FATAL_ERROR "RESCUENET_PARTS is empty; choose from ${all_parts}")
endif()
if(CMAKE_CROSSCOMPILING AND NOT RESCUENET_RUST_TARGET)
    message(FATAL_ERROR "A cross build needs RESCUENET_RUST_TARGET, such as thumbv7em-none-eabihf")
endif()
if(NOT (CMAKE_READELF AND CMAKE_OBJCOPY AND CMAKE_LINKER) OR APPLE OR WIN32)
    message(FATAL_ERROR "RescueNet needs an ELF target, and its ld, objcopy and readelf")
endif()
find_program(RESCUENET_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" REQUIRED NO_CMAKE_FIND_ROOT_PATH)

list(JOIN RESCUENET_PARTS "," features)
set(cargo_options --release --locked --no-default-features --features ${features} --target-dir ${RESCUENET_CARGO_DIR})
set(cargo_environment "")
if(RESCUENET_RUST_TARGET)
    list(APPEND cargo_options --target ${RESCUENET_RUST_TARGET})
endif()
if(RESCUENET_FOR_SIZE)
    list(APPEND cargo_options --config ${CMAKE_CURRENT_LIST_DIR}/for-size.toml)
endif()
if(RESCUENET_BUILD_STD)
    cmake_path(REPLACE_FILENAME RESCUENET_CARGO rustc OUTPUT_VARIABLE rustc)
    set(cargo_environment RUSTC=${rustc} RUSTC_BOOTSTRAP=1)
    list(APPEND cargo_options -Zbuild-std=core)
endif()

set(archive ${CMAKE_CURRENT_BINARY_DIR}/librescuenet.a)
# It always runs, as only Cargo knows what is out of date.
add_custom_target(rescuenet_archive ALL
    COMMAND ${CMAKE_COMMAND} -E env --unset=MAKEFLAGS ${cargo_environment} ${RESCUENET_CARGO} build ${cargo_options}
    COMMAND ${CMAKE_COMMAND}
        -DINPUT=${RESCUENET_CARGO_DIR}/${RESCUENET_RUST_TARGET}/release/librescuenet.a -DOUTPUT=${archive}
        -DLD=${CMAKE_LINKER} -DOBJCOPY=${CMAKE_OBJCOPY} -DREADELF=${CMAKE_READELF} -DAR=${CMAKE_AR}
        -DRUST_TARGET=${RESCUENET_RUST_TARGET} -P ${CMAKE_CURRENT_LIST_DIR}/hide-symbols.cmake
    BYPRODUCTS ${archive}
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
    VERBATIM)

add_library(rescuenet::rescuenet STATIC IMPORTED GLOBAL)
set_target_properties(rescuenet::rescuenet PROPERTIES
    IMPORTED_LOCATION ${archive}
    INTERFACE_INCLUDE_DIRECTORIES ${PROJECT_SOURCE_DIR}/include
    INTERFACE_LINK_OPTIONS LINKER:--gc-sections)
add_dependencies(rescuenet::rescuenet rescuenet_archive)
