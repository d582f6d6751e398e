raw=$(N=1)*2
dbLoadRecords "gauge.db", "P=$(P), RAW=$(raw)"
