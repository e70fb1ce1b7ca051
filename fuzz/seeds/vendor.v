`define GATE(k, y, a = 1'b1) k g``y (y, a, c);
`default_nettype tri1
primitive ff(q, d, k, n); output reg q = 0; input d, k, n;
  table 0 r ? : ? : 0; 1 (01) ? : ? : 1; ? n ? : ? : -; ? ? * : ? : x; endtable
endprimitive
primitive both(y, a, VDD); output y; input a, VDD; table 1 1 : 0; 0 1 : 1; endtable endprimitive
`celldefine
module C(.Y({y}), A, VDD); output y; input A; inout VDD; parameter P = 0; reg n;
  ff (t, dA, A, n); both (y, t, VDD);
  specify $setuphold(posedge A &&& P, A, 0, 0, n, , , dA); endspecify
endmodule
`endcelldefine
module m(input a, c, r, inout VDD, output reg [1:0] q, output y);
  wand w; trireg h;
  C u(.A(a), .Y(w), .VDD(VDD)); defparam u.P = 1; FILL f();
  `GATE(bufif0, y, w) pulldown (y); nmos (h, a, c);
  assign w = a ? h : 1'bz;
  always @(posedge c or negedge r) if (!r) q <= 1; else case (q) 0: q[0] <= a; default: q = ~q; endcase
endmodule
