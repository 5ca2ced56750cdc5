<?xml version="1.0" encoding="UTF-8"?>
<group xmlns="urn:oma:xml:poc:list-service" xmlns:rl="urn:ietf:params:xml:ns:resource-lists"
       xmlns:cp="urn:ietf:params:xml:ns:common-policy" xmlns:oxe="urn:oma:xml:xdm:extensions"
       xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0">
  <list-service uri="sip:harbour@coast.example.net">
    <display-name>Équipe du port</display-name>
    <list>
      <entry uri="sip:medic@coast.example.net">
        <gi:user-priority>40</gi:user-priority>
        <gi:on-network-required/>
      </entry>
      <entry uri="sip:pilot@coast.example.net">
        <rl:display-name>Pilot boat</rl:display-name>
      </entry>
      <entry uri="sip:112@coast.example.net">
        <gi:on-network-recvonly/>
      </entry>
    </list>
    <cp:ruleset>
      <cp:rule id="members">
        <cp:conditions><is-list-member/></cp:conditions>
        <cp:actions>
          <join-handling>true</join-handling>
          <gi:allow-MCPTT-emergency-call>true</gi:allow-MCPTT-emergency-call>
          <gi:allow-imminent-peril-call>1</gi:allow-imminent-peril-call>
          <gi:on-network-allow-conference-state>true</gi:on-network-allow-conference-state>
        </cp:actions>
      </cp:rule>
      <cp:rule id="callers">
        <cp:conditions>
          <cp:identity><cp:many><cp:except id="sip:112@coast.example.net"/></cp:many></cp:identity>
        </cp:conditions>
        <cp:actions><allow-initiate-conference>true</allow-initiate-conference></cp:actions>
      </cp:rule>
    </cp:ruleset>
    <oxe:supported-services>
      <oxe:service enabler="urn:urn-7:3gpp-service.ims.icsi.mcptt">
        <oxe:group-media><gi:mcptt-speech/></oxe:group-media>
      </oxe:service>
    </oxe:supported-services>
    <gi:on-network-invite-members>true</gi:on-network-invite-members>
    <gi:on-network-group-priority>9</gi:on-network-group-priority>
    <gi:on-network-max-participant-count>12</gi:on-network-max-participant-count>
    <gi:on-network-maximum-duration>PT1H30M</gi:on-network-maximum-duration>
    <gi:on-network-hang-timer>PT45S</gi:on-network-hang-timer>
    <gi:on-network-minimum-number-to-start>2</gi:on-network-minimum-number-to-start>
    <gi:on-network-minimum-number-of-affiliated-members>2</gi:on-network-minimum-number-of-affiliated-members>
    <gi:on-network-timeout-for-acknowledgement-of-required-members>PT2.5S</gi:on-network-timeout-for-acknowledgement-of-required-members>
    <gi:on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members>abandon</gi:on-network-action-upon-expiration-of-timeout-for-acknowledgement-of-required-members>
    <gi:off-network-hang-timer>PT5S</gi:off-network-hang-timer>
    <gi:protect-media>false</gi:protect-media>
  </list-service>
</group>
