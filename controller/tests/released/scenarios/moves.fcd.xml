<fcd-export>
  <timestep time="0.00">
    <vehicle id="0" x="10.00" y="10.00"/>
    <vehicle id="1" x="200.00" y="10.00"/>
    <vehicle id="2" x="400.00" y="10.00"/>
    <vehicle id="3" x="600.00" y="10.00"/>
  </timestep>
  <timestep time="2.00">
    <vehicle id="0" x="12.00" y="14.00"/>
    <vehicle id="1" x="202.00" y="12.00"/>
    <vehicle id="2" x="400.00" y="10.00"/>
    <vehicle id="3" x="598.00" y="16.00"/>
    <vehicle id="4" x="400.00" y="260.00"/>
  </timestep>
  <timestep time="5.00">
    <vehicle id="0" x="15.00" y="20.00"/>
    <vehicle id="1" x="205.00" y="15.00"/>
    <vehicle id="2" x="400.00" y="160.00"/>
    <vehicle id="3" x="595.00" y="25.00"/>
    <vehicle id="4" x="400.00" y="50.00"/>
  </timestep>
  <timestep time="10.00">
    <vehicle id="0" x="20.00" y="30.00"/>
    <vehicle id="1" x="210.00" y="20.00"/>
    <vehicle id="2" x="400.00" y="410.00"/>
    <vehicle id="3" x="590.00" y="40.00"/>
    <vehicle id="4" x="400.00" y="50.00"/>
  </timestep>
</fcd-export>
