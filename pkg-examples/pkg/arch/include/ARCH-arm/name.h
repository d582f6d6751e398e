#ifndef ARCH_NAME_H
#define ARCH_NAME_H

#define ARCH_NAME "arm"

#endif
