\ What a workshop should make in a day, with the hours of three departments.
Maximize
 profit: 3 doors + 5 windows + stools
Subject To
 frames: doors <= 4
 glass: 2 windows + stools <= 12
 assembly: 3 doors + 2 windows + 2 stools <= 18
End
