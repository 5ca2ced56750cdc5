<?xml version="1.0" encoding="UTF-8"?>
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy"
                    XUI-URI="sip:medic@coast.example.net" user-profile-index="1">
  <Status>true</Status>
  <Common index="1">
    <UserAlias><alias-entry index="1">Médecin de garde</alias-entry></UserAlias>
    <MCPTTUserID><uri-entry>sip:medic@coast.example.net</uri-entry></MCPTTUserID>
    <MissionCriticalOrganization>Search &amp; Rescue</MissionCriticalOrganization>
    <ParticipantType>first responder</ParticipantType>
    <MCPTT-group-call>
      <MaxSimultaneousCallsN6>3</MaxSimultaneousCallsN6>
      <EmergencyCall>
        <MCPTTGroupInitiation>
          <entry entry-info="DedicatedGroup" index="1"><uri-entry>sip:harbour@coast.example.net</uri-entry></entry>
        </MCPTTGroupInitiation>
      </EmergencyCall>
      <ImminentPerilCall>
        <MCPTTGroupInitiation>
          <entry entry-info="UseCurrentlySelectedGroup" index="1"><uri-entry>sip:harbour@coast.example.net</uri-entry></entry>
        </MCPTTGroupInitiation>
      </ImminentPerilCall>
      <Priority>7</Priority>
    </MCPTT-group-call>
  </Common>
  <OnNetwork index="1">
    <MaxAffiliationsN2>5</MaxAffiliationsN2>
    <ImplicitAffiliations>
      <entry index="1"><uri-entry>sip:harbour@coast.example.net</uri-entry></entry>
    </ImplicitAffiliations>
  </OnNetwork>
  <cp:ruleset>
    <cp:rule id="all">
      <cp:actions>
        <allow-private-call>true</allow-private-call>
        <allow-emergency-group-call>true</allow-emergency-group-call>
        <allow-imminent-peril-call>true</allow-imminent-peril-call>
        <allow-cancel-group-emergency>true</allow-cancel-group-emergency>
        <allow-cancel-emergency-alert>false</allow-cancel-emergency-alert>
        <allow-override-of-transmission>true</allow-override-of-transmission>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcptt-user-profile>
