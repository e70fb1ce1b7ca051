module top(input a, b, output y);
  both u1 (.a(a), .b(b), .y(y));
endmodule
