//go:build !darwin

package machine

func available() uint64 { return number(field("/proc/meminfo", "MemAvailable")) << 10 }
