# Cargo's archive also exports Rust's memcpy, division and floating-point routines, which would
# silently replace the firmware's own. This links it into one object that exports only rn_*.

function(run)
    execute_process(COMMAND ${ARGV} OUTPUT_VARIABLE output COMMAND_ERROR_IS_FATAL ANY)
    set(output "${output}" PARENT_SCOPE)
endfunction()

cmake_path(REPLACE_FILENAME OUTPUT rescuenet.o OUTPUT_VARIABLE object)
run(${READELF} --symbols --wide ${INPUT})
string(REGEX MATCHALL " rn_[a-z0-9_]+" link_options "${output}")
list(TRANSFORM link_options REPLACE "^ " "--undefined=")
set(copy_options --wildcard --keep-global-symbol=rn_* --strip-debug -R .llvmbc -R .llvmcmd)

# Every C library has the routines for copying and clearing, and firmware should not carry two of
# each. Under another name for this link, they stay unresolved.
string(REGEX MATCHALL "UND (__aeabi_mem[a-z0-9]+|memcpy|memmove|memset|memcmp)\n" borrowed "${output}")
list(TRANSFORM borrowed REPLACE "UND |\n" "")
list(REMOVE_DUPLICATES borrowed)
foreach(routine IN LISTS borrowed)
    list(APPEND link_options --wrap=${routine})
    list(APPEND copy_options --redefine-sym __wrap_${routine}=${routine})
endforeach()
if(RUST_TARGET MATCHES "-none")
    # With it, the linker warns of every file of newlib's that lacks it.
    list(APPEND copy_options -R .note.GNU-stack)
endif()

# --unique keeps each routine in a section of its own, so that the last link can leave it out.
run(${LD} -r --gc-sections --unique ${link_options} ${INPUT} -o ${object})
run(${OBJCOPY} ${copy_options} ${object})
file(REMOVE ${OUTPUT}.new)
run(${AR} rcsD ${OUTPUT}.new ${object})
file(COPY_FILE ${OUTPUT}.new ${OUTPUT} ONLY_IF_DIFFERENT)
file(REMOVE ${OUTPUT}.new ${object})
