//! The part of libm that the emulator needs, beyond what Zig's own runtime has.

const math = @import("std").math;

export fn acos(x: f64) f64 { return math.acos(x); }
export fn atan(x: f64) f64 { return math.atan(x); }
export fn atan2(y: f64, x: f64) f64 { return math.atan2(y, x); }
export fn expm1(x: f64) f64 { return math.expm1(x); }
export fn hypot(x: f64, y: f64) f64 { return math.hypot(x, y); }
export fn pow(x: f64, y: f64) f64 { return math.pow(f64, x, y); }
