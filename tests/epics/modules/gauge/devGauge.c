#include <devSup.h>
#include <longinRecord.h>
#include <scale.h>
#include <epicsExport.h>

static long readValue(longinRecord *record)
{
    record->val = scaled(100) + 1;
    return 0;
}

static longindset devGauge = {{5}, readValue};
epicsExportAddress(dset, devGauge);
