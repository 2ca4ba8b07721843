<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
  <model id="sidarthe" name="SIDARTHE with dated measures">
    <notes>
      <p xmlns="http://www.w3.org/1999/xhtml">COVID-19 in Italy, after Giordano and others, Nature Medicine 26, 2020. Days, and fractions of the population.</p>
    </notes>
    <listOfCompartments>
      <compartment id="Italy" size="1"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="S" compartment="Italy" initialConcentration="0.999996283333333"/>
      <species id="I" compartment="Italy" initialConcentration="3.33333333333333e-06"/>
      <species id="D" compartment="Italy" initialConcentration="3.33333333333333e-07"/>
      <species id="A" compartment="Italy" initialConcentration="1.66666666666667e-08"/>
      <species id="R" compartment="Italy" initialConcentration="3.33333333333333e-08"/>
      <species id="T" compartment="Italy" initialConcentration="0"/>
      <species id="H" compartment="Italy" initialConcentration="0"/>
      <species id="E" compartment="Italy" initialConcentration="0"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="alpha" value="0.57" constant="false"/>
      <parameter id="beta" value="0.011" constant="false"/>
      <parameter id="gamma" value="0.456" constant="false"/>
      <parameter id="delta" value="0.011" constant="false"/>
      <parameter id="epsilon" value="0.171" constant="false"/>
      <parameter id="theta" value="0.371" constant="true"/>
      <parameter id="zeta" value="0.125" constant="false"/>
      <parameter id="eta" value="0.125" constant="false"/>
      <parameter id="mu" value="0.017" constant="false"/>
      <parameter id="nu" value="0.027" constant="false"/>
      <parameter id="tau" value="0.01" constant="true"/>
      <parameter id="lambda_" value="0.034" constant="false"/>
      <parameter id="kappa" value="0.017" constant="false"/>
      <parameter id="rho" value="0.034" constant="false"/>
      <parameter id="sigma" value="0.017" constant="false"/>
      <parameter id="xi" value="0.017" constant="false"/>
      <parameter id="alpha_late" value="0.21" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="S_to_I" reversible="false"><listOfReactants><speciesReference species="S"/></listOfReactants><listOfProducts><speciesReference species="I"/></listOfProducts><listOfModifiers><modifierSpeciesReference species="D"/><modifierSpeciesReference species="A"/><modifierSpeciesReference species="R"/></listOfModifiers><kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>Italy</ci><ci>S</ci><apply><plus/><apply><times/><ci>alpha</ci><ci>I</ci></apply><apply><times/><ci>beta</ci><ci>D</ci></apply><apply><times/><ci>gamma</ci><ci>A</ci></apply><apply><times/><ci>delta</ci><ci>R</ci></apply></apply></apply></math></kineticLaw></reaction>
      <reaction id="I_to_D" reversible="false"><listOfReactants><speciesReference species="I"/></listOfReactants><listOfProducts><speciesReference species="D"/></listOfProducts><kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>Italy</ci><ci>epsilon</ci><ci>I</ci></apply></math></kineticLaw></reaction>
      <reaction id="I_to_A" reversible="false"><listOfReactants><speciesReference species="I"/></listOfReactants><listOfProducts><speciesReference species="A"/></listOfProducts><kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>Italy</ci><ci>zeta</ci><ci>I</ci></apply></math></kineticLaw></reaction>
      <reaction id="I_to_H" reversible="false"><listOfReactants><speciesReference species="I"/></listOfReactants><listOfProducts><speciesReference species="H"/></listOfProducts><kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>Italy</ci><ci>lambda_</ci><ci>I</ci></apply></math></kineticLaw></reaction>
      <reaction id="D_to_R" reversible="false"><listOfReactants><speciesReference species="D"/></listOfReactants><listOfProducts><speciesReference species="R"/></listOfProducts><kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>Italy</ci><ci>eta</ci><ci>D</ci></apply></math></kineticLaw></reaction>
      <reaction id="D_to_H" reversible="false"><listOfReactants><speciesReference species="D"/></listOfReactants><listOfProducts><speciesReference species="H"/></listOfProducts><kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>Italy</ci><ci>rho</ci><ci>D</ci></apply></math></kineticLaw></reaction>
      <reaction id="A_to_R" reversible="false"><listOfReactants><speciesReference species="A"/></listOfReactants><listOfProducts><speciesReference species="R"/></listOfProducts><kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>Italy</ci><ci>theta</ci><ci>A</ci></apply></math></kineticLaw></reaction>
      <reaction id="A_to_H" reversible="false"><listOfReactants><speciesReference species="A"/></listOfReactants><listOfProducts><speciesReference species="H"/></listOfProducts><kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>Italy</ci><ci>kappa</ci><ci>A</ci></apply></math></kineticLaw></reaction>
      <reaction id="A_to_T" reversible="false"><listOfReactants><speciesReference species="A"/></listOfReactants><listOfProducts><speciesReference species="T"/></listOfProducts><kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>Italy</ci><ci>mu</ci><ci>A</ci></apply></math></kineticLaw></reaction>
      <reaction id="R_to_T" reversible="false"><listOfReactants><speciesReference species="R"/></listOfReactants><listOfProducts><speciesReference species="T"/></listOfProducts><kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>Italy</ci><ci>nu</ci><ci>R</ci></apply></math></kineticLaw></reaction>
      <reaction id="R_to_H" reversible="false"><listOfReactants><speciesReference species="R"/></listOfReactants><listOfProducts><speciesReference species="H"/></listOfProducts><kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>Italy</ci><ci>xi</ci><ci>R</ci></apply></math></kineticLaw></reaction>
      <reaction id="T_to_E" reversible="false"><listOfReactants><speciesReference species="T"/></listOfReactants><listOfProducts><speciesReference species="E"/></listOfProducts><kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>Italy</ci><ci>tau</ci><ci>T</ci></apply></math></kineticLaw></reaction>
      <reaction id="T_to_H" reversible="false"><listOfReactants><speciesReference species="T"/></listOfReactants><listOfProducts><speciesReference species="H"/></listOfProducts><kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>Italy</ci><ci>sigma</ci><ci>T</ci></apply></math></kineticLaw></reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="day_4">
        <trigger><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><gt/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol><cn type="integer">4</cn></apply></math></trigger>
        <listOfEventAssignments>
          <eventAssignment variable="alpha"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.422</cn></math></eventAssignment>
          <eventAssignment variable="beta"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.0057</cn></math></eventAssignment>
          <eventAssignment variable="gamma"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.285</cn></math></eventAssignment>
          <eventAssignment variable="delta"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.0057</cn></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="day_12">
        <trigger><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><gt/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol><cn type="integer">12</cn></apply></math></trigger>
        <listOfEventAssignments>
          <eventAssignment variable="epsilon"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.143</cn></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="day_22">
        <trigger><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><gt/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol><cn type="integer">22</cn></apply></math></trigger>
        <listOfEventAssignments>
          <eventAssignment variable="alpha"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.36</cn></math></eventAssignment>
          <eventAssignment variable="beta"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.005</cn></math></eventAssignment>
          <eventAssignment variable="gamma"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.2</cn></math></eventAssignment>
          <eventAssignment variable="delta"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.005</cn></math></eventAssignment>
          <eventAssignment variable="mu"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.008</cn></math></eventAssignment>
          <eventAssignment variable="nu"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.015</cn></math></eventAssignment>
          <eventAssignment variable="lambda_"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.08</cn></math></eventAssignment>
          <eventAssignment variable="rho"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.017</cn></math></eventAssignment>
          <eventAssignment variable="zeta"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.034</cn></math></eventAssignment>
          <eventAssignment variable="eta"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.034</cn></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="day_28">
        <trigger><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><gt/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol><cn type="integer">28</cn></apply></math></trigger>
        <listOfEventAssignments>
          <eventAssignment variable="alpha"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.21</cn></math></eventAssignment>
          <eventAssignment variable="gamma"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.11</cn></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="day_38">
        <trigger><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><gt/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol><cn type="integer">38</cn></apply></math></trigger>
        <listOfEventAssignments>
          <eventAssignment variable="rho"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.02</cn></math></eventAssignment>
          <eventAssignment variable="xi"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.02</cn></math></eventAssignment>
          <eventAssignment variable="sigma"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.01</cn></math></eventAssignment>
          <eventAssignment variable="zeta"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.025</cn></math></eventAssignment>
          <eventAssignment variable="epsilon"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.2</cn></math></eventAssignment>
          <eventAssignment variable="eta"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.025</cn></math></eventAssignment>
          <eventAssignment variable="kappa"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>0.02</cn></math></eventAssignment>
        </listOfEventAssignments>
      </event>
      <event id="day_50">
        <trigger><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><gt/><csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol><cn type="integer">50</cn></apply></math></trigger>
        <listOfEventAssignments>
          <eventAssignment variable="alpha"><math xmlns="http://www.w3.org/1998/Math/MathML"><ci>alpha_late</ci></math></eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
