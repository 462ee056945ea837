/* All that the extension needs of MinGW's runtime, which Zig would take minutes to compile. The rest of the C library
 * is Windows' own. <stdio.h> is left out, as some versions of it define these functions inline.
 */
#include <stdarg.h>
#include <stddef.h>

enum { AS_STANDARD_C = 2 }; /* Ends a text that was cut short with a NUL, and returns its whole length. */

__declspec(dllimport) int __stdio_common_vsprintf(unsigned long long options, char *text, size_t size,
                                                  const char *format, void *locale, va_list arguments);

int vsnprintf(char *text, size_t size, const char *format, va_list arguments) {
    return __stdio_common_vsprintf(AS_STANDARD_C, text, size, format, NULL, arguments);
}

int snprintf(char *text, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return length;
}

/* Windows calls this as it loads the library. There is nothing to prepare. */
int DllMainCRTStartup(void *library, unsigned long reason, void *reserved) {
    (void)library, (void)reason, (void)reserved;
    return 1;
}
