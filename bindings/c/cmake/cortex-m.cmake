# What the two toolchain files share. Tests run on the board that QEMU emulates.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR arm)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
string(APPEND CMAKE_C_FLAGS_INIT " -mthumb -ffunction-sections -fdata-sections")
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-system-arm -M ${RESCUENET_BOARD} -display none -monitor none -serial none
    -semihosting-config enable=on,target=native -kernel)
