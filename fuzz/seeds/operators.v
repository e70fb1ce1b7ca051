module m(input a, input signed [3:0] v, inout w, output [4:0] y);
  parameter P = -7 / 2 ** $clog2(3) % 5 < 1;
  assign {y[4:1], w} = a && v != 4'sha ? $signed(v) >>> 1 : {P[0], v[3-:2] ~^ 'b1, !v} << 1;
  buf (y[0], t, ~&v);
endmodule
