#include <stdio.h>
#include <stdlib.h>

#define CYG_TEST_FINISH(status, text) (printf(status ":<%s>\nEXIT:<done>\n", text), exit(0))
#define CYG_TEST_PASS_FINISH(text) CYG_TEST_FINISH("PASS", text)
#define CYG_TEST_FAIL_FINISH(text) CYG_TEST_FINISH("FAIL", text)
#define CYG_TEST_NA(text) CYG_TEST_FINISH("NOTAPPLICABLE", text)
