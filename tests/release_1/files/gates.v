`timescale 1ns/1ps
`define TOP 3
(* keep *) module top(a, v, y, \z[0] );
  parameter N = 2; localparam [3:0] M = 2 * N - 1;
  input a; input [`TOP:0] v; output [0:M] y; output \z[0] ;
  supply1 one; wire p = a & ~v[1] | ^v, q;
`ifdef TOP
  nand #(1:2:3) g1 (q, a, one), (r, ~p, 1'b0);
`else
  /* nothing */
`endif
  inv #(.W(N)) low (.i(v[0 +: N]), .o(y[0:1]));
  inv high[1:0] (v[3:2] ^ {2{p}}, y[2:3]);
  \$_SDFFE_PP0P_ f (.C(a), .D(q), .E(r), .R(1'bx), .Q(\z[0] ));
endmodule
module inv #(parameter W = 1) (input [W-1:0] i, output [W-1:0] o);
  not n[W-1:0] (o, i);
endmodule
