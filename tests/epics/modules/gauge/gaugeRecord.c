#define USE_TYPED_RSET
#include <dbAccess.h>
#include <recSup.h>
#include <scale.h>

#include "menuGaugeMode.h"
#define GEN_SIZE_OFFSET
#include "gaugeRecord.h"

static long process(struct dbCommon *common)
{
    gaugeRecord *record = (gaugeRecord *)common;
    record->val = record->mode == menuGaugeModeScaled ? scaled(record->raw) : record->raw;
    record->INT[0] = 0;
    record->udf = 0;
    return 0;
}

rset gaugeRSET = {.number = RSETNUMBER, .process = process};
epicsExportAddress(rset, gaugeRSET);
