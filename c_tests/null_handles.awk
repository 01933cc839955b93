# Writes a C program that calls every function of abi.txt whose first argument is a pointer with NULL there.
BEGIN { print "#include \"check.h\"\nint main(void) {" }
match($0, /micqp_[a-z_]+\((const )?micqp_/) && !/^typedef/ {
    call = substr($0, RSTART, index($0, "(") - RSTART) "(NULL"
    for (commas = gsub(/,/, ","); commas > 0; commas--) call = call ", 0"
    call = call ")"
    if (/^int /) print "FAILS(MICQP_ERROR_NULL, " call ");"
    else if (/^void /) print call ";"
    else print "SAME(" call ", \"the handle is NULL\");"
    calls++
}
END { print "CHECK(" calls + 0 " > 50);\nputs(\"" calls " passed, 0 failed\");\n}" }
