\ The model of sample.mps
Maximize
 PROFIT: 3.5 CAFE + 2 TEA - SUGAR + 0.25 MILK - 0.5 ICE + CUP + 10
Subject To
 LABOUR: 6 <= CAFE + 2 TEA <= 14
 DEMAND: 2 <= CAFE + 1.5E+00 CUP <= 9
 BLEND: 1 <= TEA - SUGAR <= 3
 STOCK: 3 <= SUGAR + MILK <= 6
 MIX: MILK + ICE = 4
Bounds
 CAFE <= 4
 TEA >= 1
 SUGAR free
 -inf <= MILK <= 3
 -2 <= ICE
 CUP = 2
End
