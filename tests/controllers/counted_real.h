// Stands in for `double` in an export compiled as C++, and counts the arithmetic that is done with it.
#include <math.h>

static long operations;

struct counted {
    double value;
    counted(double given = 0) : value(given) {}
};

#define ARITHMETIC(sign) \
    inline counted operator sign(counted a, counted b) { return operations++, a.value sign b.value; } \
    inline counted &operator sign##=(counted &a, counted b) { return a = a sign b; }
#define COMPARISON(sign) inline bool operator sign(counted a, counted b) { return a.value sign b.value; }
#define FUNCTION(name) inline counted name(counted a) { return operations++, name(a.value); }

ARITHMETIC(+) ARITHMETIC(-) ARITHMETIC(*) ARITHMETIC(/)
COMPARISON(<) COMPARISON(>) COMPARISON(<=) COMPARISON(>=) COMPARISON(==) COMPARISON(!=)
FUNCTION(floor) FUNCTION(fabs) FUNCTION(sqrt) FUNCTION(log) FUNCTION(exp) FUNCTION(sin) FUNCTION(cos) FUNCTION(atan)
inline counted operator-(counted a) { return operations++, -a.value; }
inline bool isfinite(counted a) { return isfinite(a.value); }
inline bool isnan(counted a) { return isnan(a.value); }

#define double counted
