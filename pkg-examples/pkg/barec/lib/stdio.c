#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static int print_text(const char *text)
{
  return write(1, text, strlen(text));
}

static int print_decimal(unsigned number)
{
  char digits[10];
  size_t start = sizeof digits;

  do
    digits[--start] = '0' + number % 10;
  while (number /= 10);
  return write(1, digits + start, sizeof digits - start);
}

static int print_hex(unsigned number)
{
  char digits[8];
  size_t start = sizeof digits;

  for (; start; number >>= 4)
    digits[--start] = "0123456789abcdef"[number & 15];
  return write(1, digits, sizeof digits);
}

int printf(const char *format, ...)
{
  va_list arguments;
  int total = 0;

  va_start(arguments, format);
  for (; *format && total >= 0; format++) {
    char conversion = format[0] == '%' && format[1] ? *++format : 0;
    int written;

    if (conversion == 's')
      written = print_text(va_arg(arguments, const char *));
    else if (conversion == 'u')
      written = print_decimal(va_arg(arguments, unsigned));
    else if (conversion == 'x')
      written = print_hex(va_arg(arguments, unsigned));
    else
      written = write(1, format, 1);
    total = written < 0 ? written : total + written;
  }
  va_end(arguments);
  return total;
}
