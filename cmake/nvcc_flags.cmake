# nvcc only warns when device code calls a host function (20011, 20014), and gives a wrong kernel.
set(pouflow_nvcc_flags -std=c++20 --expt-relaxed-constexpr -diag-suppress=20012 -diag-error=20011,20014)
