/* A stock IOC: base's definitions, and a shell that runs one script. */
#include <dbAccess.h>
#include <epicsExit.h>
#include <iocsh.h>
#include <iocshRegisterCommon.h>

int main(int count, char **arguments)
{
    iocshRegisterCommon();
    if (count != 3 || dbLoadDatabase("base.dbd", arguments[1], 0) ||
        dbLoadDatabase("dlload.dbd", arguments[1], 0) || registerAllRecordDeviceDrivers(pdbbase))
        return 1;
    epicsExit(iocsh(arguments[2]) != 0);
    return 0;
}
