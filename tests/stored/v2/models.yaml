components:
-   name: flare
    type: SkyModel
    datasets_names:
    - flare
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 3.3408942867494824
        -   name: amplitude
            value: 1.1548827725463341e-10
            unit: TeV-1 s-1 cm-2
        -   name: reference
            value: 1.0
            unit: TeV
    temporal:
        type: LIVTemporalModel
        format_version: 2
        reference_time:
            jd1: 2451545.0
            jd2: 0.0
            scale: tt
        order: 1
        lag_model: jp
        cosmology:
            class: FlatLambdaCDM
            name: Bolmont2022
            H0:
                value: 67.4
                unit: km / (Mpc s)
            Om0: 0.315
            Tcmb0:
                value: 0.0
                unit: K
            Neff: 3.04
            Ob0: 0.0
        pivot: 0.39857467108998024 TeV
        template_energy: 0.0 TeV
        template:
            type: SumTemplate
            format_version: 2
            reference_time:
                jd1: 2451545.0
                jd2: 0.0
                scale: tt
            components:
            -   type: AsymmetricGaussianTemplate
                format_version: 2
                reference_time:
                    jd1: 2451545.0
                    jd2: 0.0
                    scale: tt
                parameters:
                -   name: peak
                    value: 474.77001065693736
                    unit: s
                    frozen: false
                -   name: rise
                    value: 53.58728837670627
                    unit: s
                    min: 0.6
                    frozen: false
                -   name: decay
                    value: 64.48477215496946
                    unit: s
                    min: 0.6
                    frozen: false
            -   type: LorentzianTemplate
                format_version: 2
                reference_time:
                    jd1: 2451545.0
                    jd2: 0.0
                    scale: tt
                parameters:
                -   name: peak
                    value: 700.0
                    unit: s
                    frozen: true
                -   name: width
                    value: 50.0
                    unit: s
                    min: 0.5
                    frozen: true
            parameters:
            -   name: height_0
                value: 1.0
                min: 0.0
                frozen: true
            -   name: height_1
                value: 0.0
                min: 0.0
                frozen: false
        evolution: null
        parameters:
        -   name: lambda_liv
            value: 81.26514801889512
            unit: s / TeV
            error: 77.73136055455291
            frozen: false
            link: lambda_liv@J33IB_wP
            n_links: 3
        -   name: redshift
            value: 0.1
            min: 0.0001
            frozen: true
        -   name: hardening
            value: 0.0
            min: -1.0
            max: 1.0
            frozen: true
-   name: steady
    type: SkyModel
    datasets_names:
    - flare
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 2.0
            frozen: true
        -   name: amplitude
            value: 1.0e-12
            unit: TeV-1 s-1 cm-2
            frozen: true
        -   name: reference
            value: 1.0
            unit: TeV
-   type: LIVBackgroundModel
    format_version: 2
    name: flare-liv-background
    datasets_names:
    - flare
    parameters:
    -   name: norm
        value: 0.0
        min: 0.0
        frozen: false
    -   name: tilt
        value: 0.0
        min: -10.0
        max: 10.0
        frozen: true
-   type: EnergyScaleModel
    format_version: 2
    name: flare-liv-energy-scale
    datasets_names:
    - flare
    parameters:
    -   name: scale
        value: 1.0205721997990467
        min: 0.05
        frozen: false
        prior:
            type: GaussianPrior
            parameters:
            -   name: mu
                value: 1.0
                unit: ''
            -   name: sigma
                value: 0.1
                unit: ''
            weight: 1
-   type: ExposureScaleModel
    format_version: 2
    name: flare-liv-exposure-scale
    datasets_names:
    - flare
    parameters:
    -   name: norm
        value: 1.0
        min: 0.0
        frozen: true
-   name: list
    type: SkyModel
    datasets_names:
    - list
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 2.6
            frozen: true
        -   name: amplitude
            value: 1.0e-09
            unit: TeV-1 s-1 cm-2
            frozen: true
        -   name: reference
            value: 1.0
            unit: TeV
    temporal:
        type: LIVTemporalModel
        format_version: 2
        reference_time:
            jd1: 2451545.0
            jd2: 0.0
            scale: tt
        order: 1
        lag_model: jp
        cosmology:
            class: FlatLambdaCDM
            name: Bolmont2022
            H0:
                value: 67.4
                unit: km / (Mpc s)
            Om0: 0.315
            Tcmb0:
                value: 0.0
                unit: K
            Neff: 3.04
            Ob0: 0.0
        pivot: 0.4463820372116839 TeV
        template_energy: 0.4463820372116839 TeV
        template:
            type: SplineTemplate
            format_version: 2
            reference_time:
                jd1: 2451545.0
                jd2: 0.0
                scale: tt
            knots:
            - -2834.5511300223216
            - -2153.355189732143
            - -1608.3984375
            - -1172.4330357142858
            - -823.6607142857143
            - -544.6428571428571
            - -321.42857142857144
            - -142.85714285714286
            - 0.0
            - 142.85714285714286
            - 285.7142857142857
            - 428.57142857142856
            - 571.4285714285714
            - 714.2857142857143
            - 857.1428571428571
            - 1000.0
            - 1142.857142857143
            - 1321.4285714285716
            - 1544.6428571428573
            - 1823.6607142857144
            - 2172.4330357142862
            - 2608.3984375000005
            - 3153.3551897321436
            - 3834.551130022322
            knot_unit: s
            auto_smoothing: true
            sharp_knots: []
            evolves: true
            parameters:
            -   name: smoothing
                value: 0.010000000000000004
                min: 0.0
                frozen: true
            -   name: tension
                value: 0.11048627828007342
                min: 0.0
                frozen: true
            -   name: log_norm_0
                value: -5.237075051409207
                frozen: false
            -   name: log_norm_1
                value: -5.237444873786805
                frozen: false
            -   name: log_norm_2
                value: -5.238097051505488
                frozen: false
            -   name: log_norm_3
                value: -5.238868180984787
                frozen: false
            -   name: log_norm_4
                value: -5.239406388217409
                frozen: false
            -   name: log_norm_5
                value: -5.239292470622457
                frozen: false
            -   name: log_norm_6
                value: -5.238427330430593
                frozen: false
            -   name: log_norm_7
                value: -5.236439404425328
                frozen: false
            -   name: log_norm_8
                value: -5.199865960472913
                frozen: false
            -   name: log_norm_9
                value: -4.821115412987906
                frozen: false
            -   name: log_norm_10
                value: -3.4787050814751104
                frozen: false
            -   name: log_norm_11
                value: 0.5503071405208433
                frozen: true
            -   name: log_norm_12
                value: -0.21485060347586127
                frozen: false
            -   name: log_norm_13
                value: -3.6746883525039378
                frozen: false
            -   name: log_norm_14
                value: -4.9017548040333025
                frozen: false
            -   name: log_norm_15
                value: -5.25240876414067
                frozen: false
            -   name: log_norm_16
                value: -5.287157761155325
                frozen: false
            -   name: log_norm_17
                value: -5.290820388099625
                frozen: false
            -   name: log_norm_18
                value: -5.293115216366619
                frozen: false
            -   name: log_norm_19
                value: -5.294426193781407
                frozen: false
            -   name: log_norm_20
                value: -5.294928840993753
                frozen: false
            -   name: log_norm_21
                value: -5.2950267855072015
                frozen: false
            -   name: log_norm_22
                value: -5.29501065524893
                frozen: false
            -   name: log_norm_23
                value: -5.2949931210433805
                frozen: false
        evolution:
            type: SpectralEvolution
            format_version: 2
            n_knots: 24
            periodic: false
            parameters:
            -   name: log_index_change_size
                value: -1.8967658147544895
                frozen: true
            -   name: log_curvature_change_size
                value: -3.6888646704556987
                frozen: true
            -   name: log_drift_size
                value: -2.983284049275892
                frozen: true
            -   name: log_index_break_size
                value: -0.2876820724517809
                frozen: true
            -   name: index_change_0
                value: 0.0135100592864352
                frozen: false
            -   name: index_change_1
                value: 0.013542611109953761
                frozen: false
            -   name: index_change_2
                value: 0.01360769091453636
                frozen: false
            -   name: index_change_3
                value: 0.013692719090382964
                frozen: false
            -   name: index_change_4
                value: 0.013800955844071875
                frozen: false
            -   name: index_change_5
                value: 0.025462294351212212
                frozen: false
            -   name: index_change_6
                value: -0.024521422317073407
                frozen: false
            -   name: index_change_7
                value: -0.013435976267173364
                frozen: false
            -   name: index_change_8
                value: -0.013535733453032326
                frozen: false
            -   name: index_change_9
                value: -0.01365348247332751
                frozen: false
            -   name: index_change_10
                value: -0.01371858612170769
                frozen: false
            -   name: index_change_11
                value: -0.01375113794525998
                frozen: false
            -   name: curvature_change_0
                value: 0.002784397126978284
                frozen: false
            -   name: curvature_change_1
                value: 0.002741344624383744
                frozen: false
            -   name: curvature_change_2
                value: 0.005224273678995507
                frozen: false
            -   name: curvature_change_3
                value: -0.005001359799185998
                frozen: false
            -   name: curvature_change_4
                value: -0.0028813445200095793
                frozen: false
            -   name: curvature_change_5
                value: -0.0028526472254087666
                frozen: false
            -   name: drift_0
                value: 0.0
                frozen: false
            -   name: drift_1
                value: -1.9192604717460187e-18
                frozen: false
            -   name: drift_2
                value: 4.075428281287697e-10
                frozen: false
            -   name: drift_3
                value: 1.4847011264112006e-06
                frozen: false
            -   name: drift_4
                value: 0.00026802799699131747
                frozen: false
            -   name: drift_5
                value: -0.06838099109402566
                frozen: false
            -   name: drift_6
                value: -0.07819419725759592
                frozen: false
            -   name: drift_7
                value: -0.0002293754181341885
                frozen: false
            -   name: drift_8
                value: 5.342788039409255e-06
                frozen: false
            -   name: drift_9
                value: -2.178392119651173e-14
                frozen: false
            -   name: drift_10
                value: -9.62020755901174e-18
                frozen: false
            -   name: drift_11
                value: 0.0
                frozen: false
            -   name: index_break_0
                value: 0.0
                frozen: false
            -   name: index_break_1
                value: 0.0
                frozen: false
        parameters:
        -   name: lambda_liv
            value: 81.26514801889512
            unit: s / TeV
            error: 77.73136055455291
            frozen: false
            link: lambda_liv@J33IB_wP
            n_links: 3
        -   name: redshift
            value: 0.3
            min: 0.0003
            frozen: true
        -   name: hardening
            value: 0.14975313432263473
            min: -1.0
            max: 1.0
            frozen: false
            prior:
                type: GaussianPrior
                parameters:
                -   name: mu
                    value: 0.0
                    unit: ''
                -   name: sigma
                    value: 0.5
                    unit: ''
                weight: 1
-   name: pulsar
    type: SkyModel
    datasets_names:
    - pulsar
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 3.0
        -   name: amplitude
            value: 7.883065755804696e-11
            unit: TeV-1 s-1 cm-2
        -   name: reference
            value: 1.0
            unit: TeV
    temporal:
        type: LIVTemporalModel
        format_version: 2
        reference_time:
            jd1: 2451545.0
            jd2: 0.0
            scale: tt
        order: 1
        lag_model: jp
        cosmology:
            class: FlatLambdaCDM
            name: Bolmont2022
            H0:
                value: 67.4
                unit: km / (Mpc s)
            Om0: 0.315
            Tcmb0:
                value: 0.0
                unit: K
            Neff: 3.04
            Ob0: 0.0
        pivot: 0.4226531078055221 TeV
        template_energy: 0.0 TeV
        template:
            type: GaussianTemplate
            format_version: 2
            reference_time:
                jd1: 2451545.0
                jd2: 0.0
                scale: tt
            parameters:
            -   name: peak
                value: 0.01
                frozen: false
            -   name: width
                value: 0.02
                min: 0.0002
                frozen: false
        evolution: null
        parameters:
        -   name: lambda_liv
            value: 81.26514801889512
            unit: s / TeV
            error: 77.73136055455291
            frozen: false
            link: lambda_liv@J33IB_wP
            n_links: 3
        -   name: distance
            value: 2.0
            unit: kpc
            min: 0.002
            frozen: true
        -   name: hardening
            value: 0.0
            min: -1.0
            max: 1.0
            frozen: true
-   name: nebula
    type: SkyModel
    datasets_names:
    - pulsar
    spectral:
        type: PowerLawSpectralModel
        parameters:
        -   name: index
            value: 2.5
        -   name: amplitude
            value: 5.899705014749262e-10
            unit: TeV-1 s-1 cm-2
        -   name: reference
            value: 1.0
            unit: TeV
metadata:
    creator: Gammapy 2.1
    date: '2026-12-23T21:18:09.282900'
    origin: null
checksum: 14876d3e289f0ef0f5580ab3bd87ae85
