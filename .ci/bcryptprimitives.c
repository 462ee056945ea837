/* Wine 8 lacks this library of Windows, from which packages written in Rust take their random numbers. */
int SystemFunction036(void *bytes, unsigned long size); /* RtlGenRandom */

__declspec(dllexport) int ProcessPrng(void *bytes, unsigned long long size) { return SystemFunction036(bytes, size) & 1; }

int DllMainCRTStartup(void) { return 1; }
