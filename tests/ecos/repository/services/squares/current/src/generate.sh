# Prints a C table with as many squares as the configuration header $1 asks for.
count=$(sed -n 's/^#define CYGNUM_SQUARES_COUNT //p' "$1")
echo "const int squares[] = {"
for n in $(seq 0 $((count - 1))); do
    echo "    $((n * n)),"
done
echo "};"
