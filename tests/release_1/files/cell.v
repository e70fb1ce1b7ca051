module both(input a, b, output y);
  wire n;
  nand g1 (n, a, b);
  not g2 (y, n);
endmodule
