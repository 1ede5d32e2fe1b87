
#scenario"	anthocnet(0@А╚па%

scenario