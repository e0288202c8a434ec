set(CMAKE_C_FLAGS_INIT "-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16 -O3")
set(RESCUENET_RUST_TARGET thumbv7em-none-eabihf CACHE STRING "")
set(RESCUENET_BOARD mps2-an386)
include(${CMAKE_CURRENT_LIST_DIR}/cortex-m.cmake)
