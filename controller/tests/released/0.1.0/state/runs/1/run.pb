
Jlisted"aodv(08А╚па%@А╚па%H$P#Xz 7569fb0cbd0054fc05cfd85ee6394568
listed